// The client's side of AXFR (RFC 5936).

import { type Endpoint, formatEndpoint } from "../common/endpoint.js";
import { NetworkError } from "../common/remote.js";
import { Class, Type } from "../wire/codes.js";
import { WireError } from "../wire/errors.js";
import { hostText, isWithin, type Name, namesEqual } from "../wire/name.js";
import type { ResourceRecord } from "../wire/record.js";
import { MAX_RECORDS, MAX_ZONE_FILE_BYTES } from "../zone/master/limits.js";
import { Connection } from "./connection.js";
import { withDeadline } from "./deadline.js";
import type { RequestSigning } from "./request.js";
import { ClientRequest } from "./request.js";

export interface LiveServer extends RequestSigning {
  readonly server: Endpoint;
}

/**
 * Hands over each record of the zone, and resolves with nothing, or with the reason why the server gives none. A transfer
 * that starts and then fails is a NetworkError.
 */
export async function transferZone(
  origin: Name,
  { server, key, clock }: LiveServer,
  take: (record: ResourceRecord) => void,
): Promise<string | undefined> {
  const request = new ClientRequest(
    { questions: [{ name: origin, type: Type.AXFR, class: Class.IN }] },
    { key, clock },
  );
  const connection = Connection.overTcp(server);
  connection.send(request);
  let [recordCount, byteCount] = [0, 0];
  try {
    for (;;) {
      const bytes = await withDeadline(formatEndpoint(server), {}, () => connection.receive());
      const { answers } = request.readTransferred(bytes, recordCount === 0);
      for (const record of answers) {
        const isSoa = record.type === Type.SOA && namesEqual(record.name, origin);
        if (isSoa && recordCount > 0) return void request.endTransfer();
        if (!isSoa && recordCount === 0) break;
        recordCount++;
        if (isWithin(record.name, origin)) take(record);
      }
      if (recordCount === 0) throw new NetworkError("the reply does not start with the zone's SOA");
      byteCount += bytes.length;
      if (recordCount > MAX_RECORDS || byteCount > MAX_ZONE_FILE_BYTES) throw new NetworkError("the zone is too large");
    }
  } catch (thrown) {
    if (!(thrown instanceof NetworkError || thrown instanceof WireError)) throw thrown;
    if (recordCount === 0) return thrown.message;
    const cause = `the transfer of ${hostText(origin)} failed: ${thrown.message}`;
    throw new NetworkError(cause, "look in the server's log, and run this again");
  } finally {
    connection.close();
  }
}
