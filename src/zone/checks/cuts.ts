// Where a zone's authority ends, and the records that lie hidden beyond.

import type { Problems } from "../../common/problems.js";
import { ADDRESS_TYPES, Type } from "../../wire/codes.js";
import { formatName } from "../../wire/name.js";
import { formatType } from "../../wire/rdata/registry.js";
import type { ZoneBuilder } from "../builder.js";
import { cutOver } from "../lookup.js";

const GLUE: readonly number[] = ADDRESS_TYPES;
/** What the parent keeps at a delegation (RFC 4035 §2.3 and §2.4). */
const AT_DELEGATION: readonly number[] = [...GLUE, Type.NS, Type.DS, Type.NSEC, Type.RRSIG];
/** The NSEC3 chain is not part of the name space, so a DNAME at the apex does not hide it (RFC 5155 §10.2). */
const BELOW_DNAME: readonly number[] = [Type.NSEC3, Type.RRSIG];

export function checkOcclusion(builder: ZoneBuilder, problems: Problems): void {
  if (!builder.mayHaveCuts) return;
  for (const owner of builder.owners) {
    const cut = cutOver(builder, owner);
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
