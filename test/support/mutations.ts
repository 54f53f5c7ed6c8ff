import fc from "fast-check";
import { APEX, edns, queryFor, zoneOf } from "./answers.js";

const signature = (owner, type) => `${owner} RRSIG ${type} 13 2 300 20400101000000 20200101000000 1 example. AAAA`;

/** Has something for every outcome of a look-up. */
export const VARIED_ZONE = zoneOf(
  "example.",
  `${APEX}
@         NSEC www SOA NS
ns        A 192.0.2.53
www       A 192.0.2.1
www       HTTPS 1 . alpn=h2
www       NSEC @ A HTTPS
${signature("www", "A")}
${signature("@", "NSEC")}
*.wild    CNAME www
a.b.c     MX 1 www
old       DNAME example.
child     NS ns.child
ns.child  A 192.0.2.2
_x._tcp   PTR i._x._tcp
i._x._tcp SRV 0 0 1 www
$GENERATE 1-50 big A 192.0.2.$`,
);

const NAMES = ["", "www.", "WwW.", "x.wild.", "b.c.", "a.b.c.", "www.old.", "x.child.", "_x._tcp.", "big.", "no."];
const TYPES = ["A", "NS", "SOA", "MX", "PTR", "HTTPS", "DS", "RRSIG", "TYPE252", "TYPE255"];

/** Valid queries about VARIED_ZONE. */
const validQuery = fc
  .tuple(
    fc.constantFrom(...NAMES),
    fc.constantFrom(...TYPES),
    fc.option(fc.record({ dnssecOk: fc.boolean(), udpSize: fc.nat(5000) }), { nil: undefined }),
  )
  .map(([name, type, options]) => queryFor(`${name}example. ${type}`, { edns: options && edns(options) }));

const edit = fc.record({
  at: fc.nat(200),
  removed: fc.nat(2),
  inserted: fc.array(fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 12, 41, 63, 64, 0xc0, 0xff)), { maxLength: 2 }),
});

/** Messages with a few bytes changed, added or removed. Some come out unchanged. */
export function mutated(messages) {
  return fc.tuple(messages, fc.array(edit, { maxLength: 3 })).map(([message, edits]) => {
    const bytes = [...message];
    for (const { at, removed, inserted } of edits) bytes.splice(at % (bytes.length + 1), removed, ...inserted);
    return Buffer.from(bytes);
  });
}

export const mutatedQuery = mutated(validQuery);
