import type { Clock } from "../common/clock.js";
import { toByteString } from "../wire/bytes.js";
import type { Link } from "./link.js";

const MEMORY = 5000;

/** The packets that we multicast lately, which come back through the kernel, a switch or a bridged interface. */
export class Echoes {
  readonly #clock: Clock;
  /** Oldest first. */
  readonly #sent = new Map<string, number>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** The same link, with its multicasts remembered. */
  watch(link: Link): Link {
    return {
      get families() {
        return link.families;
      },
      get addresses() {
        return link.addresses;
      },
      get packetBytes() {
        return link.packetBytes;
      },
      unicast: (to, packet) => link.unicast(to, packet),
      multicast: (family, packet) => {
        this.#add(toByteString(packet));
        link.multicast(family, packet);
      },
    };
  }

  has(packet: Uint8Array): boolean {
    this.#expire();
    return this.#sent.has(toByteString(packet));
  }

  #add(key: string): void {
    this.#expire();
    this.#sent.delete(key);
    this.#sent.set(key, this.#clock.elapsed());
  }

  #expire(): void {
    for (const [key, time] of this.#sent) {
      if (time + MEMORY > this.#clock.elapsed()) return;
      this.#sent.delete(key);
    }
  }
}
