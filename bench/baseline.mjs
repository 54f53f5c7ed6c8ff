// What Node costs without zonecast: `baseline.mjs echo|dns2 PORT`. Neither looks anything up.
import { createSocket } from "node:dgram";

const [kind, port] = [process.argv[2], Number(process.argv[3])];

if (kind === "echo") {
  const socket = createSocket({ type: "udp4", recvBufferSize: 4 * 2 ** 20 });
  socket.on("message", (message, from) => socket.send(message, from.port, from.address));
  socket.bind(port, "127.0.0.1");
} else {
  const { Packet, createUDPServer } = (await import("dns2")).default;
  const server = createUDPServer((request, send) => {
    const response = Packet.createResponseFromRequest(request);
    const [{ name }] = request.questions;
    response.answers.push({ name, type: Packet.TYPE.A, class: Packet.CLASS.IN, ttl: 300, address: "198.51.100.1" });
    send(response);
  });
  await server.listen(port, "127.0.0.1");
}
