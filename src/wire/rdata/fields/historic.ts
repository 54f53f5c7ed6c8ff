// Fields of types that are no longer in use but still stand in old zones.
import { formatAddress } from "../../address.js";
import { toByteString } from "../../bytes.js";
import { WireError } from "../../errors.js";
import type { Field } from "../descriptor.js";
import { decimalValue, invalid, MAX_U16, type Mnemonics, mnemonicValue, parseHex, parseInteger } from "../words.js";
import { coded, parseAddressWord, skipBytes } from "./basic.js";
import { formatHex, hex } from "./binary.js";
import { decodeBitmap, encodeBitmap, skipBitmap } from "./bitmaps.js";

/** Reads a table written as `name/alias=number ...`. */
function table(text: string): Mnemonics {
  const entries = text
    .toUpperCase()
    .trim()
    .split(/\s+/)
    .map((entry) => entry.split("="));
  return Object.fromEntries(
    entries.flatMap(([names, number]) => names.split("/").map((name) => [name, Number(number)])),
  );
}

// BIND asks the system for these names. A table gives the same records on every machine.
const PROTOCOLS = table(`ip=0 icmp=1 igmp=2 ggp=3 st=5 tcp=6 egp=8 igp=9 pup=12 udp=17 hmp=20 rdp=27 dccp=33 ipv6=41
  rsvp=46 gre=47 esp=50 ah=51 ipv6-icmp=58 ospf=89 sctp=132 udplite=136`);
const SERVICES = table(`tcpmux=1 echo=7 discard/sink/null=9 systat/users=11 daytime=13 netstat=15 qotd/quote=17
  chargen/ttytst/source=19 ftp-data=20 ftp=21 ssh=22 telnet=23 smtp/mail=25 time/timserver=37 rlp=39 nameserver/name=42
  whois/nicname=43 tacacs=49 domain=53 bootps=67 bootpc=68 tftp=69 gopher=70 rje=77 finger=79 http/www=80 link=87
  kerberos/kerberos5/krb5/kerberos-sec=88 supdup=95 hostnames=101 iso-tsap/tsap=102 csnet-ns=105 pop2=109 pop3/pop-3=110
  sunrpc/portmapper=111 auth/authentication/tap/ident=113 sftp=115 uucp-path=117 nntp/readnews/untp=119 ntp=123
  epmap/loc-srv=135 netbios-ns=137 netbios-dgm=138 netbios-ssn=139 imap/imap2=143 snmp=161 snmp-trap/snmptrap=162
  xdmcp=177 bgp=179 irc=194 smux=199 qmtp=209 z3950/wais=210 ldap=389 svrloc=427 https=443 snpp=444 microsoft-ds=445
  kpasswd=464 submissions/ssmtp/smtps=465 isakmp=500 exec/biff/comsat=512 login/who/whod=513 shell/cmd/syslog=514
  printer/spooler=515 talk=517 ntalk=518 route/router/routed=520 uucp/uucpd=540 klogin=543 kshell/krcmd=544
  dhcpv6-client=546 dhcpv6-server=547 afpovertcp=548 rtsp=554 nntps/snntp=563 submission=587 ipp=631 ldaps=636
  kerberos-adm=749 domain-s=853 rsync=873 ftps-data=989 ftps=990 telnets=992 imaps=993 pop3s=995 socks=1080 openvpn=1194
  ms-sql-s=1433 ingreslock=1524 radius=1812 radius-acct=1813 nfs=2049 cvspserver=2401 mysql=3306 svn=3690 sip=5060
  sip-tls=5061 xmpp-client=5222 xmpp-server=5269 mdns=5353 postgresql/postgres=5432 x11=6000 http-alt/webcache=8080 git=9418`);

export const ipProtocol = coded("protocol", 1, PROTOCOLS);

/** The ports of WKS (RFC 1035 §3.4.2). */
export const services: Field = {
  parse(text, out) {
    const ports: number[] = [];
    while (!text.done) {
      const word = text.next("service");
      const port = mnemonicValue(word, SERVICES) ?? decimalValue(word);
      if (!(port <= MAX_U16)) throw invalid(word, "service", "write its port number");
      ports.push(port);
    }
    out.bytes(encodeBitmap(ports));
  },
  skip: (bytes, at, end) => skipBitmap(bytes, at, end, (MAX_U16 + 1) / 8),
  format: (bytes) => decodeBitmap(bytes).join(" "),
};

/** RFC 1706 §7. */
export const nsap: Field = {
  ...hex("NSAP address"),
  parse(text, out) {
    const word = text.next("NSAP address");
    if (!/^0x\.*[^.]/i.test(word)) throw invalid(word, "NSAP address", "write 0x and hexadecimal digits");
    out.bytes(parseHex(word.slice(2).replaceAll(".", ""), "NSAP address"));
  },
  format: (bytes) => `0x${formatHex(bytes)}`,
};

const [AESA, E164] = [0, 1];

/** ATM Forum af-dans-0152.000 §5.2. */
export const atmAddress: Field = {
  parse(text, out) {
    const word = text.next("ATM address");
    if (!/^(\+\d+(\.\d+)*|[0-9a-f]+(\.[0-9a-f]+)*)$/i.test(word)) {
      throw invalid(word, "ATM address", "write hexadecimal digits, or + and an E.164 number");
    }
    const digits = word.replace(/[.+]/g, "");
    if (word.startsWith("+")) out.u8(E164).byteString(digits);
    else out.u8(AESA).bytes(parseHex(digits, "ATM address"));
  },
  skip(bytes, at, end) {
    skipBytes(at, 2, end);
    if (bytes[at] === E164 && /\D/.test(toByteString(bytes, at + 1, end)))
      throw new WireError("the E.164 number is not all digits");
    return end;
  },
  format(bytes) {
    if (bytes[0] === E164) return `+${toByteString(bytes, 1)}`;
    return bytes[0] === AESA ? formatHex(bytes.subarray(1)) : undefined;
  },
};

/** The prefix length of A6 and the address bits that follow the prefix (RFC 2874 §3.1). */
export const a6Suffix: Field = {
  parse(text, out) {
    const prefix = parseInteger(text.next("prefix length"), "prefix length", 128);
    out.u8(prefix);
    if (prefix === 128) return;
    const suffix = parseAddressWord(text.next("address suffix"), 16).subarray(prefix >> 3);
    suffix[0] &= 0xff >> (prefix & 7);
    out.bytes(suffix);
  },
  skip(bytes, at, end) {
    const start = skipBytes(at, 1, end);
    const prefix = bytes[at];
    if (prefix > 128) throw new WireError("the prefix length is over 128");
    const next = skipBytes(start, 16 - (prefix >> 3), end);
    if (next > start && bytes[start] > 0xff >> (prefix & 7))
      throw new WireError("the address suffix overlaps its prefix");
    return next;
  },
  format(bytes) {
    const address = new Uint8Array(16);
    address.set(bytes.subarray(1), bytes[0] >> 3);
    return bytes[0] === 128 ? "128" : `${bytes[0]} ${formatAddress(address)}`;
  },
};
