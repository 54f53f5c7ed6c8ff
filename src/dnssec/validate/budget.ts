import { Bogus } from "./verdict.js";

/**
 * What one lookup may cost. A zone can offer many keys with one tag and many signatures (KeyTrap, CVE-2023-50387), or
 * deep names to hash (CVE-2023-50868). An honest one comes nowhere near these numbers.
 */
const LIMITS = { "signature checks": 256, "failed signature checks": 8, "NSEC3 hashes": 512, "DS queries": 128 };

type Work = keyof typeof LIMITS;

export class Budget {
  readonly #left = { ...LIMITS };

  spend(work: Work): void {
    if (--this.#left[work] < 0) throw new Bogus(`validation needs more than ${LIMITS[work]} ${work}`);
  }
}
