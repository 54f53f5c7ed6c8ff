import { Connection } from "./connection.js";
import type { TransportClient } from "./query.js";
import { ClientRequest } from "./request.js";

export const tcp: TransportClient = {
  defaultPort: 53,
  async send({ host, port }, query, finished) {
    const connection = Connection.overTcp({ address: host, port });
    finished.addEventListener("abort", () => connection.close());
    return { message: await connection.ask(new ClientRequest(query)) };
  },
};
