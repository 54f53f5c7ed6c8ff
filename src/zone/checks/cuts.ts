// Where a zone's authority ends, and the records that lie hidden beyond.
import type { Problems } from "../../common/problems.js";
import { Type } from "../../wire/codes.js";
import { formatName, lowerName, type Name, parentName } from "../../wire/name.js";
import { formatType } from "../../wire/rdata/registry.js";
import type { ZoneBuilder } from "../builder.js";

interface Cut {
  /** In lower case. */
  readonly name: Name;
  readonly type: typeof Type.NS | typeof Type.DNAME;
}

/** The delegations and DNAME records of a zone. */
export class Cuts {
  readonly #origin: Name;
  readonly #types = new Map<Name, Cut["type"]>();

  constructor(builder: ZoneBuilder) {
    this.#origin = lowerName(builder.origin);
    for (const { name } of builder.ofType(Type.DNAME)) this.#types.set(lowerName(name), Type.DNAME);
    for (const { name } of builder.ofType(Type.NS)) {
      if (lowerName(name) !== this.#origin) this.#types.set(lowerName(name), Type.NS);
    }
  }

  get isEmpty(): boolean {
    return this.#types.size === 0;
  }

  /** The highest delegation at or above `name`, or DNAME above it. */
  covering(name: Name): Cut | undefined {
    let highest: Cut | undefined;
    for (let above = lowerName(name); ; above = parentName(above)) {
      const type = this.#types.get(above);
      if (type === Type.NS || (type === Type.DNAME && above.length < name.length)) highest = { name: above, type };
      if (above.length <= this.#origin.length) return highest;
    }
  }
}

const GLUE: readonly number[] = [Type.A, Type.AAAA];
/** What the parent keeps at a delegation (RFC 4035 §2.3 and §2.4). */
const AT_DELEGATION: readonly number[] = [...GLUE, Type.NS, Type.DS, Type.NSEC, Type.RRSIG];
/** The NSEC3 chain is not part of the name space, so a DNAME at the apex does not hide it (RFC 5155 §10.2). */
const BELOW_DNAME: readonly number[] = [Type.NSEC3, Type.RRSIG];

export function checkOcclusion(builder: ZoneBuilder, cuts: Cuts, problems: Problems): void {
  if (cuts.isEmpty) return;
  for (const owner of builder.owners) {
    const cut = cuts.covering(owner);
    if (!cut) continue;
    const atDelegation = cut.name.length === owner.length ? AT_DELEGATION : GLUE;
    const expected = cut.type === Type.DNAME ? BELOW_DNAME : atDelegation;
    const hidden = builder.find(owner).find(({ type }) => !expected.includes(type));
    if (!hidden) continue;
    const [reason, remedy] =
      cut.type === Type.DNAME
        ? ["the DNAME record of", "move it below the DNAME's target"]
        : ["the delegation of", "move it to the delegated zone"];
    const cause = `the ${formatType(hidden.type)} record of ${formatName(owner)} is hidden by ${reason} ${formatName(cut.name)}`;
    problems.warning(hidden.position, cause, `${remedy}, or remove it`);
  }
}
