import { encode } from "uqr";
import { type Content, type Html, html } from "../../html/html.js";
import { badge, card, code, copyable, facts, hostText, muted, table } from "../../html/widgets.js";
import type { NameStatus } from "../../mdns/responder.js";
import { section } from "../../server/status/section.js";
import type { View } from "../../server/status/view.js";
import { formatAddress } from "../../wire/address.js";
import { byteStringToUtf8 } from "../../wire/bytes.js";
import { firstLabel, isWithin, lowerName, type Name } from "../../wire/name.js";
import { LOCAL } from "../../zone/advertisement.js";
import { probeTransport } from "./health-probe.js";
import { trustText } from "./parameters.js";
import type { ResolverInstance, ResolverSummary } from "./records.js";
import { TRANSPORTS } from "./transports.js";

interface Responding {
  readonly interfaces: readonly string[];
  /** By lower-cased declared name. */
  readonly names: ReadonlyMap<Name, NameStatus>;
}

/** The quiet zone that ISO/IEC 18004 asks for, in modules. */
const QR_BORDER = 4;

export function resolversSection(view: View): Promise<Html> {
  const status = view.mdns?.status();
  const responding = status && {
    interfaces: status.interfaces,
    names: new Map(status.names.map((each) => [lowerName(each.declared), each])),
  };
  return section(view, {
    id: "resolvers",
    title: "Resolvers",
    items: view.snapshot.summaries.resolvers,
    whenEmpty: "No resolver is advertised. List one under `resolvers`, or run `zonecast advertise`.",
    draw: (resolver) => resolverCard(resolver, responding, view),
  });
}

function resolverCard(resolver: ResolverSummary, responding: Responding | undefined, view: View): Html {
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

function mdnsState({ name, withdrawn }: ResolverInstance, responding: Responding | undefined): Content {
  if (withdrawn) return badge("plain", "Withdrawn");
  if (!responding) return badge("plain", "Off");
  if (responding.interfaces.length === 0) return badge("warn", "No interface");
  const held = responding.names.get(lowerName(name));
  if (held?.state !== "announced") return badge("warn", "Probing");
  const isRenamed = lowerName(held.name) !== lowerName(name);
  return html`${badge("good", "Announced")} ${isRenamed && `as ${byteStringToUtf8(firstLabel(held.name))}`}`;
}

function healthState(instance: ResolverInstance, { downReasons }: View): Content {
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
