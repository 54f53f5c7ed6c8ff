import ipaddr from "ipaddr.js";
import type { Name } from "../../wire/name.js";
import type { TransferRule } from "../policy.js";

/** `address` is undefined when the client's is not known. `key` is the one that the request was signed with. */
export function mayTransfer(
  rules: readonly TransferRule[],
  address: string | undefined,
  key: Name | undefined,
): boolean {
  // An IPv4 client of a dual-stack socket counts as IPv4. A scope says nothing about who the client is.
  const client = address === undefined ? undefined : ipaddr.process(address.replace(/%.*/, ""));
  const contains = (network: string): boolean => {
    const [base, prefix] = ipaddr.parseCIDR(network);
    return base.kind() === client?.kind() && client.match(base, prefix);
  };
  return rules.some((rule) => (!rule.key || rule.key === key) && (rule.networks?.some(contains) ?? true));
}
