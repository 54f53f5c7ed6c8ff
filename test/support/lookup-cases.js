// Runs in a namespace whose resolv.conf names 127.0.0.1. Prints what each look-up gives through Node and glibc, and
// then through the installed fixture. The argument is the module to take `startFixture` from.
import dns from "node:dns";
import { promisify } from "node:util";

const { startFixture } = await import(process.argv[2]);
const { ADDRCONFIG, ALL, V4MAPPED } = dns;
const fixture = await startFixture({
  port: 53,
  recursive: true,
  resolver: { timeout: 1000, tries: 1 },
  zones: [
    `$ORIGIN t.test.
    four A 10.0.0.7
    six AAAA fd00::7
    both A 10.0.0.7
      AAAA fd00::7
    local A 127.0.0.9
      A 127.0.0.1
      AAAA ::1
    ${["198.51.100.7", "10.0.0.200", "169.254.1.1", "10.0.0.3", "127.0.0.5", "10.9.9.9"].map((ip) => `many A ${ip}`).join("\n")}
    ${["2001:db8::7", "fd00::8000", "fd00::3", "fe80::7", "2002:a00::1", "2001::7", "fec0::7", "fd77::1"].map((ip) => `many AAAA ${ip}`).join("\n")}
    $GENERATE 1-120 large A 10.0.0.$
    text TXT "only"
    alias CNAME both
    abroad CNAME www.u.test.
    dangling CNAME absent
    outward CNAME elsewhere.example.
    hollow CNAME text
    loop CNAME loop
    _under_score A 10.0.0.8
    xn--bcher-kva A 10.0.0.9
    *.wild A 10.0.0.10
    *.four A 10.0.0.7
    *.both A 10.0.0.7
      AAAA fd00::7
    *.text TXT "only"`,
    "$ORIGIN u.test.\nwww A 10.0.0.11",
    "$ORIGIN 10.in-addr.arpa.\n7.0.0 PTR four.t.test.\n8.0.0 TXT only",
  ],
});

const names = [
  ..."four six both local many large text alias abroad dangling outward hollow loop absent _under_score bücher BOTH a.wild"
    .split(" ")
    .map((label) => `${label}.t.test`),
  ...["four.t.test.", "elsewhere.example", "single", "a.localhost", ".", "a..t.test", ".t.test", "-a.wild.t.test"],
  ...["a b.wild.t.test", "a/b.wild.t.test", "*.wild.t.test", `${"a".repeat(64)}.wild.t.test`, "a.".repeat(140)],
  ...["localhost", "LocalHost", "10.0.0.1", "::1", "127.1", "0x7f000001", "2130706433", "256.1.1.1", "", null, 5],
];
const options = [
  ...[undefined, null, 0, 4, 6, { family: "IPv6" }, { all: true }, { all: true, family: 4 }],
  ...[{ verbatim: false }, { order: "ipv4first" }, { order: "ipv6first", verbatim: false }].map((each) => ({
    ...each,
    all: true,
  })),
  ...[0, 4, 6].flatMap((family) =>
    [ADDRCONFIG, V4MAPPED, V4MAPPED | ALL].map((hints) => ({ family, hints, all: true })),
  ),
];
const cases = names.flatMap((name) => options.map((each) => ["lookup", name, each]));
for (const wrong of [5, "4", { family: 7 }, { all: 1 }, { hints: 1 << 20 }, { order: "any" }, { verbatim: "yes" }]) {
  cases.push(["lookup", "both.t.test", wrong]);
}
for (const rcode of ["SERVFAIL", "REFUSED", "NXDOMAIN", "NOTIMP", "FORMERR"]) {
  for (const [label, type] of [["all"], ["a", "A"], ["aaaa", "AAAA"]]) {
    for (const parent of ["both", "four", "text", "absent"]) {
      const name = `${label}-${rcode}.${parent}.t.test`;
      fixture.fault({ name, type, rcode });
      cases.push(...[0, 4].map((family) => ["lookup", name, { family, all: true }]));
    }
  }
}
fixture.fault({ name: "truncate.both.t.test", truncate: true });
fixture.fault({ name: "7.7.7.10.in-addr.arpa", rcode: "SERVFAIL" });
cases.push(["lookup", "truncate.both.t.test", { all: true }]);
for (const address of [
  "10.0.0.7",
  "::ffff:10.0.0.7",
  "10.0.0.8",
  "10.0.0.9",
  "10.7.7.7",
  "127.0.0.1",
  "fd00::7",
  "x",
]) {
  cases.push(["lookupService", address, 22], ["lookupService", address, -1]);
}

const describe = ({ name, message, code, errno, syscall, hostname }) => ({
  name,
  message,
  code,
  errno,
  syscall,
  hostname,
});

async function outcomeOf(call) {
  try {
    return await call().catch((error) => ({ rejected: describe(error) }));
  } catch (error) {
    return { thrown: describe(error) };
  }
}

const forms = {
  callback: (method, ...values) => {
    let settle;
    const results = new Promise((resolve) => {
      settle = (error, ...found) => resolve(error ? { failed: describe(error) } : found);
    });
    dns[method](...values, settle);
    return results;
  },
  promise: (method, ...values) => dns.promises[method](...values),
  promisified: (method, ...values) => promisify(dns[method])(...values),
};

async function outcomes() {
  const found = {};
  for (const [form, call] of Object.entries(forms)) {
    for (const each of form === "promisified" ? cases.slice(0, 40) : cases) {
      found[`${form} ${JSON.stringify(each)}`] = await outcomeOf(() => call(...each));
    }
  }
  const undo = fixture.fault({ drop: true });
  found.dropped = await outcomeOf(() => forms.promise("lookup", "both.t.test"));
  undo();
  return found;
}

const own = await outcomes();
await fixture.install();
const installed = await outcomes();
await fixture.close();
console.log(JSON.stringify({ own, installed }));
