import { AddressRange, socketAddress, unmapped } from "../../wire/address-range.js";
import type { Name } from "../../wire/name.js";
import type { TransferRule } from "../policy.js";

/** `address` is undefined when the client's is not known. `key` is the one that the request was signed with. */
export function mayTransfer(
  rules: readonly TransferRule[],
  address: string | undefined,
  key: Name | undefined,
): boolean {
  const client = address === undefined ? undefined : socketAddress(address);
  const contains = (cidr: string): boolean => client !== undefined && new AddressRange(cidr).contains(unmapped(client));
  return rules.some((rule) => (!rule.key || rule.key === key) && (rule.networks?.some(contains) ?? true));
}
