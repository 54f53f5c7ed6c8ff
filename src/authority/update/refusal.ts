import { formatHost, type Name } from "../../wire/name.js";
import { formatType } from "../../wire/rdata/registry.js";

/** Why an update changes nothing. The message is for the operator's log. */
export class UpdateRefusal extends Error {
  override readonly name = "UpdateRefusal";
  readonly rcode: number;

  constructor(rcode: number, reason: string) {
    super(reason);
    this.rcode = rcode;
  }
}

export function describeRRset({ name, type }: { readonly name: Name; readonly type: number }): string {
  return `${formatHost(name)} ${formatType(type)}`;
}
