import { Rcode } from "../wire/codes.js";
import { Cookie } from "./abuse/cookies.js";
import type { CookiesAndRrl } from "./abuse/cookies-and-rrl.js";
import { Action } from "./abuse/rrl.js";

// Where each group of values starts.
const RCODES = 0;
const UNANSWERED = RCODES + Math.max(...Object.values(Rcode)) + 1;
const ACTIONS = UNANSWERED + 1;
const COOKIES = ACTIONS + Object.keys(Action).length;
const COUNTERS = COOKIES + Object.keys(Cookie).length;

/** Counts requests in shared memory. One thread writes it, and any may read. */
export class QueryCounters {
  readonly values: Float64Array;

  constructor(values: Float64Array = new Float64Array(new SharedArrayBuffer(8 * COUNTERS))) {
    this.values = values;
  }

  /** `rcode` is one of Rcode, or undefined for a request that got no reply. */
  countReply(rcode: number | undefined): void {
    this.values[rcode === undefined ? UNANSWERED : RCODES + rcode]++;
  }

  countCookieAndRrl({ action, cookie }: CookiesAndRrl): void {
    this.values[ACTIONS + action]++;
    this.values[COOKIES + cookie]++;
  }

  replies(rcode: number | undefined): number {
    return this.values[rcode === undefined ? UNANSWERED : RCODES + rcode];
  }

  actions(action: Action): number {
    return this.values[ACTIONS + action];
  }

  cookies(cookie: Cookie): number {
    return this.values[COOKIES + cookie];
  }
}
