// The c-ares channel behind each Resolver of node:dns. Node does not document it: test/interop checks what is assumed.

export type ChannelServer = [address: string, port: number];

export interface Channel {
  getServers(): ChannelServer[];
  /** Gives 0, or an error code while queries are pending. */
  setServers(servers: [family: number, ...ChannelServer][]): number;
  cancel(): void;
  [EXEMPT]?: true;
}

/** Marks a fixture's own channels. Jest loads this module anew for each test file, so the symbol is a shared one. */
export const EXEMPT: unique symbol = Symbol.for("zonecast.exempt");

export function channelOf(resolver: object): Channel {
  return Reflect.get(resolver, "_handle");
}
