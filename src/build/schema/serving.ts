// The settings of the listeners.
import { endpoint, integer, list, mapping } from "../../profiles/schema-parts.js";

const listen = mapping({
  dns: list(endpoint).optional().describe("UDP and TCP. The default is 127.0.0.1:5300."),
  https: list(endpoint).optional().describe("Agents' JSON mirrors and descriptors."),
  http: list(endpoint).optional().describe("The same without TLS, for use behind a proxy."),
});

export const servingSettings = {
  listen: listen.optional().describe("Where to answer, as lists of ADDRESS:PORT."),
  "udp-size": integer(512, 4096).optional().describe("The largest UDP answer. The default is 1232 bytes."),
};
