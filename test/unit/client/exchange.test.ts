import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import packet from "dns-packet";
import { describe, expect, onTestFinished, test } from "vitest";
import { exchange, parseServer } from "../../../src/client/exchange.js";
import { CertificateError, NetworkError } from "../../../src/common/remote.js";
import { parseName } from "../../../src/wire/name.js";
import { framed, listen, makeCertificate, replyTo, startDoh, startDot } from "../../support/tls-peers.js";

const QUERY = { questions: [{ name: parseName("www.example.com"), type: 1, class: 1 }] };
const FORGED = { answers: [{ type: "A", name: "www.example.com", data: "192.0.2.66" }] };
const host = "127.0.0.1";
const addressIn = ({ message }) => message.answers[0].rdata.join(".");

async function bindUdp(port = 0) {
  const socket = createSocket("udp4");
  onTestFinished(() => void socket.close());
  await once(socket.bind(port, host), "listening");
  return socket;
}

/** `respond` returns the datagrams to send back. */
async function startUdp(respond, port = 0) {
  const socket = await bindUdp(port);
  socket.on("message", async (query, client) => {
    for (const datagram of await respond(query, client)) socket.send(datagram, client.port, host);
  });
  return { transport: "udp", host, port: socket.address().port };
}

async function startTcp(respond) {
  const port = await listen(createServer((socket) => socket.once("data", (data) => respond(data.subarray(2), socket))));
  return { transport: "tcp", host, port };
}

describe("UDP", () => {
  test.each([
    ["another ID", (query) => replyTo(query, { ...FORGED, id: query.readUInt16BE() ^ 1 })],
    ["another name", (query) => replyTo(query, { ...FORGED, questions: [{ type: "A", name: "example.com" }] })],
    ["another type", (query) => replyTo(query, { ...FORGED, questions: [{ type: "MX", name: "www.example.com" }] })],
    ["no question", (query) => replyTo(query, { ...FORGED, questions: [] })],
    ["no QR bit", (query) => replyTo(query, { ...FORGED, type: "query" })],
    ["its end missing", (query) => replyTo(query, FORGED).subarray(0, -1)],
  ])("waits past a datagram with %s", async (_, forge) => {
    const server = await startUdp((query) => [forge(query), replyTo(query)]);
    expect(addressIn(await exchange(server, QUERY))).toBe("192.0.2.1");
  });

  test("says what was wrong with the datagram, when no better one comes", async () => {
    const server = await startUdp((query) => [replyTo(query).subarray(0, -1)]);
    await expect(exchange(server, QUERY, { timeout: 1500 })).rejects.toThrow("malformed: the message is cut short");
  });

  test("ignores a reply from another port", async () => {
    const other = await bindUdp();
    const server = await startUdp(async (query, client) => {
      await new Promise((sent) => other.send(replyTo(query, FORGED), client.port, host, sent));
      return [replyTo(query)];
    });
    expect(addressIn(await exchange(server, QUERY))).toBe("192.0.2.1");
  });

  test("takes an error that leaves the question out", async () => {
    const server = await startUdp((query) => [replyTo(query, { flags: 1, questions: [], answers: [] })]);
    expect((await exchange(server, QUERY)).message.rcode).toBe(1);
  });

  test("asks again when the query is lost", async () => {
    let seen = 0;
    const server = await startUdp((query) => (++seen === 1 ? [] : [replyTo(query)]));
    expect(addressIn(await exchange(server, QUERY))).toBe("192.0.2.1");
  });

  test("falls back to TCP, even when truncation cuts a record", async () => {
    const { port } = await startTcp((query, socket) => socket.end(framed(replyTo(query))));
    const truncated = (query) => [replyTo(query, { ...FORGED, flags: packet.TRUNCATED_RESPONSE }).subarray(0, -2)];
    expect(addressIn(await exchange(await startUdp(truncated, port), QUERY))).toBe("192.0.2.1");
  });

  test("gives up at the timeout, or when aborted", async () => {
    const server = await startUdp(() => []);
    await expect(exchange(server, QUERY, { timeout: 50 })).rejects.toThrow("did not answer within 50 ms");
    const controller = new AbortController();
    const pending = exchange(server, QUERY, { signal: controller.signal });
    controller.abort(new Error("enough"));
    await expect(pending).rejects.toThrow("enough");
  });
});

describe("TCP", () => {
  test("joins a reply that comes a byte at a time", async () => {
    const server = await startTcp(async (query, socket) => {
      socket.setNoDelay();
      for (const byte of framed(replyTo(query))) await new Promise((sent) => socket.write(Buffer.of(byte), sent));
    });
    expect(addressIn(await exchange(server, QUERY))).toBe("192.0.2.1");
  });

  test.each([
    ["without a reply", (_, socket) => socket.end()],
    ["does not match", (query, socket) => socket.end(framed(replyTo(query, { id: query.readUInt16BE() ^ 1 })))],
    ["malformed", (_, socket) => socket.end(framed(Buffer.alloc(3)))],
    ["cannot talk to", (_, socket) => socket.resetAndDestroy()],
  ])("reports: %s", async (cause, respond) => {
    const failure = await exchange(await startTcp(respond), QUERY).catch((thrown) => thrown);
    expect(failure).toBeInstanceOf(NetworkError);
    expect(failure.message).toContain(cause);
  });
});

const ca = await makeCertificate({ subject: "CA" });
const identity = await makeCertificate({ hosts: ["dns.example.com"], issuer: ca });
const byName = { by: "name", ca: ca.pem };
const tlsName = "dns.example.com";

describe("TLS", () => {
  const sha256 = Buffer.from(identity.x509.fingerprint256.replaceAll(":", ""), "hex");

  test.each([byName, { by: "fingerprint", sha256 }, { by: "caller" }])("authenticates by $by", async (trust) => {
    const { port } = await startDot(identity);
    const reply = await exchange({ transport: "tls", host, port, tlsName, trust }, QUERY);
    expect(addressIn(reply)).toBe("192.0.2.1");
    expect(reply.certificate.fingerprint256).toBe(identity.x509.fingerprint256);
  });

  test.each([
    ["is not trusted", { hosts: [tlsName] }, undefined],
    ["is not valid for dns.example.com", { subject: tlsName, hosts: ["other.example.com"] }, byName],
    ["CERT_HAS_EXPIRED", { hosts: [tlsName], days: -1 }, byName],
    ["has another fingerprint", { hosts: [tlsName] }, { by: "fingerprint", sha256 }],
  ])("sends nothing when the certificate: %s", async (cause, certificate, trust) => {
    const { port, queries } = await startDot(await makeCertificate({ ...certificate, issuer: ca }));
    const failure = await exchange({ transport: "tls", host, port, tlsName, trust }, QUERY).catch((thrown) => thrown);
    expect(failure).toBeInstanceOf(CertificateError);
    expect(failure.message).toContain(cause);
    expect(queries).toEqual([]);
  });
});

describe.each(["2.0", "1.1"])("HTTPS over HTTP/%s", (version) => {
  test("posts the query with ID 0 under the TLS name", async () => {
    const { port, requests } = await startDoh(identity, { version });
    const reply = await exchange({ transport: "https", host, port, tlsName, trust: byName }, QUERY);
    expect(addressIn(reply)).toBe("192.0.2.1");
    expect(requests).toMatchObject([{ version, id: 0, headers: { "content-type": "application/dns-message" } }]);
    expect(requests[0].headers[version === "2.0" ? ":authority" : "host"]).toBe(`dns.example.com:${port}`);
  });

  test("reports an HTTP error", async () => {
    const { port } = await startDoh(identity, { version });
    const server = { transport: "https", host, port, tlsName, trust: byName, path: "/other" };
    await expect(exchange(server, QUERY)).rejects.toThrow("status 404");
  });
});

describe("parseServer", () => {
  test.each([
    ["127.0.0.1", { transport: "udp", host, port: 53 }],
    ["[::1]:5300", { transport: "udp", host: "::1", port: 5300 }],
    ["tcp://127.0.0.1", { transport: "tcp", host, port: 53 }],
    ["tls://dns.example.com", { transport: "tls", host: "dns.example.com", port: 853 }],
    ["tls://[::1]:8853", { transport: "tls", host: "::1", port: 8853 }],
    ["https://dns.example.com/q?a", { transport: "https", host: "dns.example.com", port: 443, path: "/q?a" }],
  ])("reads %s", (text, server) => expect(parseServer(text)).toEqual(server));

  test.each(["dns.example.com", "http://127.0.0.1/", "tls://", "constructor://a", "127.0.0.1:0", "tls://a:0"])(
    "refuses %s",
    (text) => expect(() => parseServer(text)).toThrow(text),
  );
});
