import { encode } from "uqr";
import { type Content, type Html, html } from "../../html/html.js";
import { badge, card, code, copyable, facts, muted, table } from "../../html/widgets.js";
import { formatAddress } from "../../wire/address.js";
import { byteStringToUtf8 } from "../../wire/bytes.js";
import { firstLabel, hostText, isWithin, lowerName } from "../../wire/name.js";
import { LOCAL } from "../../zone/advertisement.js";
import { displayInstance } from "../dns-sd.js";
import type { StatusSection, StatusView } from "../hooks.js";
import { probeTransport } from "./health-probe.js";
import { trustText } from "./parameters.js";
import type { ResolverInstance, ResolverSummary } from "./records.js";
import { TRANSPORTS } from "./transports.js";

/** The quiet zone that ISO/IEC 18004 asks for, in modules. */
const QR_BORDER = 4;

export const status: StatusSection<ResolverSummary, ResolverSummary> = {
  title: "Resolvers",
  position: 20,
  whenEmpty: "No resolver is advertised. List one under `resolvers`, or run `zonecast advertise`.",
  items: (resolvers) => resolvers,
  draw: resolverCard,
  metrics: [
    {
      name: "resolver_up",
      help: "0 while a health check has withdrawn this transport of a resolver.",
      samples: (resolvers) =>
        resolvers
          .flatMap(({ health, instances }) => (health ? instances.filter(probeTransport) : []))
          .map(({ name, withdrawn }) => [{ service: displayInstance(name) }, withdrawn ? 0 : 1]),
    },
  ],
};

function resolverCard(resolver: ResolverSummary, view: StatusView): Html {
  const responding = view.mdns;
  const { domain, host, addresses, instances, health } = resolver;
  const label = byteStringToUtf8(resolver.label);
  const usesMdns = isWithin(domain, LOCAL);
  const rows = instances.map((instance): Content[] => [
    html`<strong>${TRANSPORTS[instance.transport].title}</strong>`,
    html`${instance.port} ${instance.path && code(instance.path)}`,
    instance.alpn?.join(", "),
    usesMdns ? mdnsState(instance, responding) : muted("Not used"),
    health ? healthState(instance, view) : muted("Not checked"),
  ]);
  const hostInUse = responding?.names.get(lowerName(host))?.name ?? host;
  const trust = trustText(resolver);
  const details = facts({
    Host: html`${code(hostText(hostInUse))} ${muted(addresses.map(formatAddress).join(", "))}`,
    Interfaces: usesMdns && responding?.interfaces.join(", "),
    "Health check": health && `Every ${health.interval} s`,
    Trust: trust && copyable(trust, `what authenticates ${label}`),
  });
  return card(
    label,
    muted(`in ${hostText(domain)}`),
    html`<div class="beside">
      <div>${table(`Transports of ${label}`, ["Transport", "Port", "ALPN", "mDNS", "Health"], rows)}${details}</div>
      ${trust && qrCode(trust, label)}
    </div>`,
  );
}

function mdnsState({ name, withdrawn }: ResolverInstance, responding: StatusView["mdns"]): Content {
  if (withdrawn) return badge("plain", "Withdrawn");
  if (!responding) return badge("plain", "Off");
  if (responding.interfaces.length === 0) return badge("warn", "No interface");
  const held = responding.names.get(lowerName(name));
  if (held?.state !== "announced") return badge("warn", "Probing");
  const isRenamed = lowerName(held.name) !== lowerName(name);
  return html`${badge("good", "Announced")} ${isRenamed && `as ${byteStringToUtf8(firstLabel(held.name))}`}`;
}

function healthState(instance: ResolverInstance, { downReasons }: StatusView): Content {
  if (instance.withdrawn) return html`${badge("bad", "Down")} ${muted(downReasons.get(lowerName(instance.name)))}`;
  return probeTransport(instance) ? badge("good", "In service") : muted("Cannot be checked");
}

function qrCode(text: string, label: string): Html {
  const { data, size } = encode(text, { border: QR_BORDER });
  const modules = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : ""))).join("");
  return html`<figure class="qr">
    <svg role="img" aria-label="QR code to trust ${label}" viewBox="0 0 ${size} ${size}"><path d="${modules}"/></svg>
    <figcaption>Scan to trust</figcaption>
  </figure>`;
}
