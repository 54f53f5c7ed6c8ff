import { createSocket } from "node:dgram";
import { once } from "node:events";
import { decode, encode } from "dns-packet";
import { onTestFinished } from "vitest";
import { startFixture } from "../../src/testing/index.js";

export const ZONE = "$ORIGIN t.example.\nwww 60 A 198.51.100.7\n";

/** A fixture that is closed when the test ends. */
export async function fixture(options = { zones: [ZONE] } as object) {
  const dns = await startFixture(options);
  onTestFinished(() => dns.close());
  return dns;
}

/** "NAME TYPE", encoded by dns-packet. */
export function question(text, { id = 0x1234, dnssec = false, edns = dnssec } = {}) {
  const [name, type] = text.split(" ");
  const additionals = edns ? [{ type: "OPT", name: ".", udpPayloadSize: 4096, flags: dnssec ? 0x8000 : 0 }] : [];
  return encode({ type: "query", id, questions: [{ name, type }], additionals });
}

/** Sends each request from one socket, and resolves with the first datagram that comes back. */
export async function firstReply({ port }, ...requests) {
  const socket = createSocket("udp4");
  try {
    for (const request of requests) socket.send(request, port, "127.0.0.1");
    return (await once(socket, "message"))[0];
  } finally {
    socket.close();
  }
}

export async function ask(dns, text, options = {}) {
  return decode(await firstReply(dns, question(text, options)));
}

export async function dataAt(dns, text) {
  return (await ask(dns, text)).answers.map(({ data }) => data);
}

/** Every profile, in signed zones. */
export const EVERY_PROFILE = {
  zones: [
    { name: "t.example", ns: ["ns.t.example"], dnssec: true },
    { name: "100.51.198.in-addr.arpa", ns: ["ns.t.example"], dnssec: true },
  ],
  nameservers: [{ name: "ns.t.example", addresses: ["127.0.0.1"], transports: ["udp", "tcp"] }],
  agents: ["a", "b"].map((label) => ({
    name: `${label}.t.example`,
    addresses: ["127.0.0.1"],
    versions: [{ version: "1", port: 443, alpn: ["h2"] }],
  })),
  odar: [{ id: "odar:1", name: "dns.t.example", operator: "Test", endpoints: ["198.51.100.1"] }],
  dots: [{ domain: "t.example", servers: [{ host: "dots.t.example", addresses: ["198.51.100.2"] }] }],
};

/** Discovery options that keep every connection at the fixture. */
export function reaching({ server, trustAnchors, ca, httpsPort }) {
  return { server, trustAnchors, ca, connectTo: httpsPort ? [`::127.0.0.1:${httpsPort}`] : [] };
}
