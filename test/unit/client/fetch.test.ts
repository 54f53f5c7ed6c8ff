import { describe, expect, test } from "vitest";
import { fetchHttps } from "../../../src/client/fetch.js";
import { makeCertificate, startHttps } from "../../support/tls-peers.js";

const ca = await makeCertificate({ subject: "CA" });
const identity = await makeCertificate({ hosts: ["www.example.com"], issuer: ca });
const redirect = (location) => (response) => response.writeHead(302, { location }).end();
const ROUTES = {
  "/file": (response) => response.writeHead(200, { "content-type": "Text/Plain; charset=utf-8" }).end("hello"),
  "/missing": (response) => response.writeHead(404).end(),
  "/moved": redirect("/file"),
  "/loop": redirect("/loop"),
  "/plain": redirect("http://www.example.com/file"),
  "/elsewhere": redirect("https://other.example.com/file"),
  "/large": (response) => response.end(Buffer.alloc(1001)),
  "/stalled": (response) => response.writeHead(200).write("a"),
  "/cut": (response) => response.writeHead(200, { "content-length": 9 }).write("a", () => response.destroy()),
};

describe.each(["2.0", "1.1"])("over HTTP/%s", (version) => {
  async function get(path, options = {}) {
    const port = await startHttps(identity, (request, response) => ROUTES[request.url](response), version);
    const route = async () => [{ address: "127.0.0.1", port }];
    return fetchHttps(`https://www.example.com${path}`, { route, ca: ca.pem, maxBytes: 1000, ...options });
  }

  test.each(["/file", "/moved"])("gets %s with the peer's certificate", async (path) => {
    const { status, mediaType, body, certificate } = await get(path);
    expect([status, mediaType, String(body)]).toEqual([200, "text/plain", "hello"]);
    expect(certificate.fingerprint256).toBe(identity.x509.fingerprint256);
  });

  test("returns an error status", async () => expect((await get("/missing")).status).toBe(404));

  test.each([
    ["/loop", "redirects more than 3 times", {}],
    ["/plain", "is not an https URL", {}],
    ["/elsewhere", "is not valid for other.example.com", {}],
    ["/large", "over the limit of 1000 bytes", {}],
    ["/stalled", "did not answer within", { timeout: 200 }],
    ["/cut", "cannot talk to", {}],
    ["/file", "is not trusted", { ca: undefined }],
    ["/file", "has no address", { route: async () => [] }],
  ])("refuses %s: %s", (path, cause, options) => expect(get(path, options)).rejects.toThrow(cause));
});
