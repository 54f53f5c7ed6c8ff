// What `push` has put on a server, and so may take away again.

import { zoneFileName } from "../../build/history/zone-version.js";
import { decodeRdatas, encodeRdatas, readRRsets, type StoredRRset } from "../../build/replication/stored-rrsets.js";
import { type Endpoint, formatEndpoint } from "../../common/endpoint.js";
import { safeFileName } from "../../common/file-name.js";
import { State } from "../../state/state.js";
import type { Storage } from "../../state/storage.js";
import { formatAddress, parseAddress } from "../../wire/address.js";
import { formatName, type Name } from "../../wire/name.js";
import type { RRset } from "../../wire/record.js";

export type PushedRRset = Omit<RRset, "ttl">;

interface StoredPushedRRset extends StoredRRset {
  readonly rdatas: readonly string[];
}

/** For one zone on one server. */
export class Ledger {
  readonly #storage: Storage;
  readonly #origin: Name;
  readonly #path: string;

  constructor(storage: Storage, { address, port }: Endpoint, origin: Name) {
    const bytes = parseAddress(address);
    const server = formatEndpoint({ address: bytes ? formatAddress(bytes) : address, port });
    this.#storage = storage;
    this.#origin = origin;
    this.#path = `pushed/${safeFileName(server)}/${zoneFileName(origin)}.json`;
  }

  read(): PushedRRset[] {
    return readRRsets(
      new State(this.#storage),
      this.#path,
      this.#origin,
      ({ type, rdatas }: StoredPushedRRset, name) => ({
        name,
        type,
        rdatas: decodeRdatas(type, rdatas),
      }),
    );
  }

  async write(pushed: readonly PushedRRset[]): Promise<void> {
    const rrsets = pushed
      .filter(({ rdatas }) => rdatas.length > 0)
      .map(
        ({ name, type, rdatas }): StoredPushedRRset => ({ name: formatName(name), type, rdatas: encodeRdatas(rdatas) }),
      );
    const state = new State(this.#storage);
    state.writeJson(this.#path, { sets: rrsets });
    await state.commit();
  }
}
