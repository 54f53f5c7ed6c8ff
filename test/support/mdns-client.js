// Listens with multicast-dns on the interface that has the given IPv4 address, and prints a line for each record:
// KIND SOURCE NAME TTL TYPE DATA, where KIND is "query" or "response". Each line of input, NAME TYPE, is a question.
import { createInterface } from "node:readline";
import multicastDns from "multicast-dns";

const mdns = multicastDns({ interface: process.argv[2], bind: "0.0.0.0" });

function show(data) {
  if (Array.isArray(data)) return data.join(" ");
  if (Buffer.isBuffer(data)) return data.toString("hex");
  return typeof data === "string" ? data : JSON.stringify(data);
}

mdns.on("packet", ({ type: kind, answers, authorities, additionals }, { address }) => {
  for (const { name, ttl, type, data } of [...answers, ...authorities, ...additionals]) {
    console.log(kind, address, name, String(ttl), type, show(data));
  }
});
mdns.on("warning", (error) => console.log("warning", error.message));
mdns.on("ready", () => setImmediate(() => console.log("listening")));
createInterface({ input: process.stdin }).on("line", (line) => mdns.query(...line.split(/ (?=\S+$)/)));
