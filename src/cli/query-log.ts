import { Query } from "../authority/query.js";
import { formatEndpoint } from "../common/endpoint.js";
import { type Exchange, outcomeOf } from "../server/monitoring/query-watch.js";
import { Opcode } from "../wire/codes.js";
import { formatName } from "../wire/name.js";
import { formatType } from "../wire/rdata/registry.js";
import type { LogEntry } from "./log.js";

const OPCODE_NAMES = new Map<number, string>(Object.entries(Opcode).map(([name, code]) => [code, name]));

const query = new Query();

/** The name is in master-file form, where every byte that is not plain ASCII is escaped. */
export function queryEntry({ request, client, reply }: Exchange): LogEntry {
  query.read(request, request.length);
  const { address, port, transport } = client;
  const opcode = OPCODE_NAMES.get(query.opcode) ?? `OPCODE${query.opcode}`;
  const { question } = query;
  const [name, type] = question ? [formatName(question.name), formatType(question.type)] : [];
  const rcode = outcomeOf(reply);
  const bytes = reply?.length ?? 0;
  return {
    level: "info",
    message: [opcode, formatEndpoint(client), transport, name ?? "-", type ?? "-", rcode, bytes].join(" "),
    fields: { event: "query", client: address, port, transport, opcode, name, type, rcode, bytes },
  };
}
