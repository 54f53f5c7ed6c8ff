import { Rcode } from "../wire/codes.js";
import { Cookie } from "./abuse/cookies.js";
import type { Guard } from "./abuse/cookies-and-rrl.js";
import { Action } from "./abuse/rrl.js";

// Where each group of counters starts.
const RCODES = 0;
const UNANSWERED = RCODES + Math.max(...Object.values(Rcode)) + 1;
const ACTIONS = UNANSWERED + 1;
const COOKIES = ACTIONS + Object.keys(Action).length;
const COUNTERS = COOKIES + Object.keys(Cookie).length;

/** Counts requests in shared memory. One thread writes it, and any may read. */
export class Tally {
  readonly counters: Float64Array;

  constructor(counters: Float64Array = new Float64Array(new SharedArrayBuffer(8 * COUNTERS))) {
    this.counters = counters;
  }

  /** `rcode` is one of Rcode, or undefined for a request that got no reply. */
  countReply(rcode: number | undefined): void {
    this.counters[rcode === undefined ? UNANSWERED : RCODES + rcode]++;
  }

  countDefences({ action, cookie }: Guard): void {
    this.counters[ACTIONS + action]++;
    this.counters[COOKIES + cookie]++;
  }

  replies(rcode: number | undefined): number {
    return this.counters[rcode === undefined ? UNANSWERED : RCODES + rcode];
  }

  actions(action: Action): number {
    return this.counters[ACTIONS + action];
  }

  cookies(cookie: Cookie): number {
    return this.counters[COOKIES + cookie];
  }
}
