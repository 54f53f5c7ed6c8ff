export interface RrlRules {
  /** Replies of one kind a second, to one network. */
  readonly rate?: number;
  /** Past the rate, one reply in this many slips. With 0, none does. */
  readonly slip?: number;
  /** Networks, each as ADDRESS/LENGTH. */
  readonly exempt?: readonly string[];
}

export const DEFAULT_RRL = { rate: 200, slip: 2, exempt: ["127.0.0.0/8", "::1/128"] };
