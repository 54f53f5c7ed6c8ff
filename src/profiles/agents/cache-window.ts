import { Type } from "../../wire/codes.js";
import { formatHost, parentName } from "../../wire/name.js";
import { rdataKey } from "../../wire/rdata/codec.js";
import { recordsOf } from "../../wire/record.js";
import type { DiffNotes } from "../hooks.js";
import { isAgentIdentity } from "./identity.js";

/** For how many seconds after an agent's SVCB RRset changes a cache may pair records whose digest then fails. */
interface CacheWindow {
  readonly name: string;
  /** Beside the new SVCB. */
  readonly oldTxtSeconds: number;
  /** Beside the new TXT. Zero when there was no SVCB. */
  readonly oldSvcbSeconds: number;
}

export const cacheWindows: DiffNotes<CacheWindow> = {
  about(name, type, published, wanted) {
    if (type !== Type.SVCB) return undefined;
    const [oldTxt, newTxt] = [published, wanted].map((zone) => {
      const rrset = zone.find(name, Type.TXT);
      return rrset && recordsOf(rrset).find(isAgentIdentity);
    });
    const [oldSvcb, newSvcb] = [published, wanted].map((zone) => zone.find(name, Type.SVCB));
    // The digest does not cover the TTL.
    const [oldData, newData] = [oldSvcb, newSvcb].map((rrset) =>
      JSON.stringify(rrset?.rdatas.map((rdata) => rdataKey(type, rdata)).sort()),
    );
    if (!oldTxt || !(newTxt || newSvcb) || oldData === newData) return undefined;
    return { name: formatHost(parentName(name)), oldTxtSeconds: oldTxt.ttl, oldSvcbSeconds: oldSvcb?.ttl ?? 0 };
  },
  describe: ({ name, oldTxtSeconds, oldSvcbSeconds }) =>
    `agent ${name}: caches may hold its old TXT beside the new SVCB for ${oldTxtSeconds} s` +
    (oldSvcbSeconds > 0 ? `, and its old SVCB beside the new TXT for ${oldSvcbSeconds} s` : ""),
};
