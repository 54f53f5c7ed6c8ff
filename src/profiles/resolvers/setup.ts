// A resolver's section of the set-up page.
import { type Content, type Html, html } from "../../html/html.js";
import { card } from "../../html/widgets.js";
import type { SetupSource } from "../hooks.js";
import { type Access, accessesOf, dohUrl, isStandardDot } from "./access.js";
import { apple, appleChoice, enclosedCertificate, whereApplied } from "./formats/apple.js";
import type { ClientFormat } from "./formats/format.js";
import { certificate, resolved, stubby } from "./formats/stub-resolvers.js";
import type { ResolverSummary } from "./records.js";

const PROFILE = "dns.mobileconfig";
const TEXT = "text/plain; charset=utf-8";
const FILES: readonly (readonly [file: string, mediaType: string, format: ClientFormat])[] = [
  [PROFILE, "application/x-apple-aspen-config", apple],
  ["resolved.conf", TEXT, resolved],
  ["stubby.yml", TEXT, stubby],
  ["certificate.pem", TEXT, certificate],
];

const value = (text: string): Html => html`<code class="value">${text}</code>`;

export const setupSection: SetupSource<ResolverSummary> = (resolver, lan) => {
  if (!resolver.setup) return undefined;
  const accesses = accessesOf(resolver, lan);
  const downloads = new Map(
    FILES.flatMap(([file, mediaType, { accepts, write }]) => {
      const usable = accesses.filter(accepts);
      // The page says in its own words what a device must trust.
      return usable.length > 0 ? [[file, { mediaType, body: write(usable, { warn: () => undefined }) }] as const] : [];
    }),
  );
  const others = [...downloads.keys()].filter((file) => file !== PROFILE);
  return {
    downloads,
    draw: (linkTo) => html`<section>
      <h2>Encrypted DNS with ${accesses[0].name}</h2>
      ${trustCard(resolver)}
      ${downloads.has(PROFILE) && appleCard(appleChoice(accesses), linkTo(PROFILE))}
      ${androidCard(accesses)}
      ${browserCard(accesses)}
      ${others.length > 0 && card("Linux", false, html`<p class="files">${others.map((file) => html`<a class="button" href="${linkTo(file)}">${file}</a> `)}</p>`)}
    </section>`,
  };
};

function trustCard({ adn, fingerprint }: ResolverSummary): Html {
  return card(
    "First, check who this is",
    false,
    html`<p>Anyone on this network could show you such a page. Go on only if this matches what the resolver's owner sees.</p>
      ${adn && html`<p class="muted">Name</p>${value(adn)}`}
      ${fingerprint && html`<p class="muted">SHA-256 fingerprint</p>${value(fingerprint.replace(/.{8}(?!$)/g, "$& "))}`}`,
  );
}

function appleCard(access: Access, link: string): Html {
  const trustStep = enclosedCertificate(access)
    ? "Compare the fingerprint of the certificate in it. Then turn on full trust for it under General, About, Certificate Trust Settings."
    : access.pinned && "The device must already trust the resolver's certificate.";
  return card(
    "iPhone, iPad and Mac",
    false,
    html`<a class="download" href="${link}">Download the profile</a>
      <ol><li>Open Settings, and install the downloaded profile.</li>${trustStep && html`<li>${trustStep}</li>`}</ol>
      <p class="muted">It applies ${whereApplied(access)}.</p>`,
  );
}

function androidCard(accesses: readonly Access[]): Content {
  const access = accesses.find(isStandardDot);
  if (!access) return undefined;
  const automatic =
    "Leave Private DNS on Automatic. It encrypts whenever the network gives this resolver as its DNS server.";
  const byName =
    access.adn && !access.pinned
      ? html`<p>To insist on this resolver, on every network, enter this host name instead:</p>${value(access.adn)}`
      : html`<p class="muted">A host name will not work there, since Android accepts only a public CA's certificate.</p>`;
  return card("Android", false, html`<p>${automatic}</p>${byName}`);
}

function browserCard(accesses: readonly Access[]): Content {
  const url = accesses.map(dohUrl).find(Boolean);
  const caveat = accesses[0].pinned && html`<p class="muted">The browser must trust the resolver's certificate.</p>`;
  return (
    url && card("Browsers", false, html`<p>Enter this as the custom provider of secure DNS:</p>${value(url)}${caveat}`)
  );
}
