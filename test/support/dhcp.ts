// A configuration, and its DHCP options as RFC 8973 and RFC 9463 lay them out.
import { signedZone } from "./odar.js";

const hex = (text) => Buffer.from(text).toString("hex");

/** RFC 8973 Figure 4 and RFC 9463 Figure 2. */
const DOTS_NAME = `04${hex("dots")}07${hex("example")}03${hex("com")}00`;
export const ADN = `04${hex("doh1")}07${hex("example")}03${hex("com")}00`;

const DOT_AND_DOH = `0001 0007 03${hex("dot")} 02${hex("h2")}  0007 0010 ${hex("/dns-query{?dns}")}`;
const DOQ_ON_8853 = `0001 0004 03${hex("doq")}  0003 0002 2295`;

export const squeezed = (text) => text.replaceAll(" ", "");

export const OPTIONS = {
  147: DOTS_NAME,
  148: "c6336401c6336402",
  162: squeezed(`0039 0005 12 ${ADN} 04 c6336435 ${DOT_AND_DOH}  0028 0005 12 ${ADN} 04 c6336435 ${DOQ_ON_8853}`),
  141: DOTS_NAME,
  142: "20010db8012203000000000000000001",
  144: squeezed(`0005 0012 ${ADN} 0010 20010db8000000000000000000000053 ${DOT_AND_DOH}`),
};

export const RESOLVER = {
  name: "Home",
  host: "router.local",
  adn: "doh1.example.com",
  addresses: ["198.51.100.53", "127.0.0.1", "2001:db8::53"],
  priority: 5,
  dot: true,
  doh: true,
  doq: { port: 8853 },
};

export function dhcpConfig({
  addresses = ["198.51.100.1", "198.51.100.2", "2001:db8:122:300::1", "::1"],
  ...changes
} = {}) {
  const dots = [{ domain: "example.com", servers: [{ host: "dots.example.com", addresses }] }];
  return {
    "zonecast.yaml": JSON.stringify({ zones: [signedZone("example.com")], dots, resolvers: [RESOLVER], ...changes }),
  };
}
