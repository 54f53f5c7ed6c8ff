import { getSystemErrorMap } from "node:util";

/** The error that Node makes of libuv's `name`, such as EAI_AGAIN. */
export function systemError(name: string, syscall: string, hostname?: string): NodeJS.ErrnoException {
  const [errno] = [...getSystemErrorMap()].find(([, [each]]) => each === name) ?? [];
  const code = name === "EAI_NONAME" || name === "EAI_NODATA" ? "ENOTFOUND" : name;
  const error = new Error(`${syscall} ${code} ${hostname ?? ""}`.trim());
  return Object.assign(error, { errno, code, syscall }, hostname && { hostname });
}

/** What glibc makes of each error of c-ares. Of two errors, the one that is listed first counts. */
const OUTCOMES: readonly (readonly [codes: RegExp, name: string])[] = [
  [/^E(NOTFOUND|BADNAME|FORMERR|BADRESP)$/, "EAI_NONAME"],
  [/^ENODATA$/, "EAI_NODATA"],
];

/** libuv's name for a look-up in which every query failed. */
export function outcomeOf(errors: readonly NodeJS.ErrnoException[]): string {
  return OUTCOMES.find(([codes]) => errors.some(({ code = "" }) => codes.test(code)))?.[1] ?? "EAI_AGAIN";
}
