import { Rcode } from "../../wire/codes.js";
import { formatHost, type Name } from "../../wire/name.js";
import { formatType } from "../../wire/rdata/registry.js";

/** RFC 2136 §2.2. */
export const UpdateRcode = { ...Rcode, YXRRSET: 7, NXRRSET: 8, NOTZONE: 10 } as const;

export function rcodeName(rcode: number): string {
  return Object.entries(UpdateRcode).find(([, code]) => code === rcode)?.[0] ?? `RCODE ${rcode}`;
}

/** Why an update changes nothing. The message is for the operator's log. */
export class UpdateRefusal extends Error {
  override readonly name = "UpdateRefusal";
  readonly rcode: number;

  constructor(rcode: number, reason: string) {
    super(reason);
    this.rcode = rcode;
  }
}

export function describeSet({ name, type }: { readonly name: Name; readonly type: number }): string {
  return `${formatHost(name)} ${formatType(type)}`;
}
