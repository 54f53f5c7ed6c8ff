// `TYPE DATA` lines for every record type. The conformance tests hold each list against BIND.
const lines = (text: string) => text.trim().split("\n");
const digest = (bytes: number) => "0123456789abcdef".repeat(8).slice(0, 2 * bytes);
const HASH = "2VPTU5TIMAMQTTGL4LUU9KG21E0AOR3S";

export const VALID_RDATA = lines(String.raw`
A 192.0.2.1
a 0.0.0.0
TYPE1 192.0.2.255
A \# 4 C0 000201
NS ns.test.
CNAME Mixed.Case
CNAME @
CNAME a\.b\032c\\\"\;\(\$\@\000\255.test.
CNAME \@
CNAME \#a
SOA ns admin\.name 4294967295 1h30m 1W 2d 0
MB host
MG host
MR host
NULL \# 0
NULL \# 3 010203
WKS 192.0.2.1 tcp ftp ssh telnet SMTP domain www pop3 imap https 1023
WKS 192.0.2.1 UDP domain ntp snmp tftp bootps syslog
WKS 192.0.2.1 6
WKS 192.0.2.1 255 0 65535
PTR .
PTR Office\ Printer._ipp._tcp
HINFO "Generic PC" Linux
HINFO "" ""
MINFO owner errors.test.
MX 0 .
MX 00010 Mail.test.
TXT "v=spf1 -all"
TXT bare words "a;b" "(c)" "" "\"\\" \065\;
TXT "a""b" c"d" e="f g"
TXT "\000\255\009" "café “so”"
TXT "\#" 0
TXT ${"x".repeat(255)} y
RP admin.test. .
AFSDB 1 host
X25 311061700956
ISDN 150862028003217
ISDN "150862028003217" "004"
RT 10 relay
NSAP 0x47.0005.80.005a00.0000.0001.e133.ffffff000161.00
NSAP-PTR Host
SIG A 5 2 300 20300101000000 20200101000000 1 Signer AQID
KEY 256 3 5 AQID
KEY ZONE|SIG3 DNSSEC RSASHA1 AQ ID
KEY NOKEY 3 5
KEY 0x100 ALL 8 AQID
PX 10 Net.test. PRMD-net.test.
GPOS -32.6882 116.8652 "10.0"
AAAA ::
AAAA 2001:DB8:0:0:1:0:0:1
AAAA ::ffff:192.0.2.1
AAAA 1:2:3:4:5:6:192.0.2.1
AAAA 1:2:3:4:5:6:7::
LOC 52 22 23.000 N 4 53 32.000 E -2.00m 0.00m 10000m 10m
LOC 42 21 S 71 W 24
LOC 90 N 180 W 42849672.95m 90000000m 0.01m 15.5m
LOC 0 0 0.5 S 0 0 .25 E -100000m 1
LOC 1 N 1 E -0.5m 0.5
LOC \# 3 010203
NXT Next A NS SOA 127
NXT next
EID 12 89AB
NIMLOC 3234
SRV 0 65535 853 Host
ATMA +61.2.0000.0000
ATMA 39.246f.00e7c9c0312.0001.0001.000012345678.000
NAPTR 100 10 "S" "DOTS:signal.udp" "" _dots._udp
NAPTR 1 2 u E2U+sip "!^(.*)$!sip:\\1@example.com!i" .
NAPTR 1 2 "" "" "/a\\/b/c/" Next
NAPTR 1 2 u s "!^\\+1[](*]([[:digit:]]{3})?$!\\1!" .
KX 10 Host
CERT PGP 0 0 AQID
CERT 65535 65535 ED25519 AQ==
A6 0 2001:db8::1
A6 64 ::1:2:3:4 Prefix
A6 13 ffff::1 prefix
A6 128 prefix
DNAME Other.test.
SINK 1 2 3
SINK 8 0 2 AQID
APL
APL 1:192.0.2.0/24 !1:0.0.0.0/0 2:2001:db8::/32 !2:::1/128
APL \# 5 0003080101
DS 60485 5 1 ${digest(20)}
DS 1 ECDSAP256SHA256 SHA-256 ${digest(16)} ${digest(16)}
DS 1 14 4 ${digest(48)}
DS 1 8 200 AB
SSHFP 4 2 ${digest(32)}
SSHFP 1 1 ${digest(20)}
SSHFP 1 9
IPSECKEY 10 0 2 . AQID
IPSECKEY 10 0 0 . AQID
IPSECKEY 10 1 2 192.0.2.38 AQID
IPSECKEY 10 2 2 2001:db8::1 AQID
IPSECKEY 10 3 2 Gateway AQID BA==
RRSIG A 13 2 300 20300101000000 19700101000000 65535 Example. AQID
RRSIG TYPE65360 ED25519 2 4294967295 4294967295 0 0 . AQID
RRSIG WKS 8 2 300 21070101000000 20161231235960 1 @ AQID
RRSIG 1 8 2 300 20240229120000 1700000000 1 @ AQID
NSEC Next A MX rrsig NSEC TYPE1234 TYPE65535 CAA A
NSEC \000.x NULL WKS DSYNC NXT ANY
DNSKEY 257 3 13 AQID BA==
DHCID AAIBY2/AuCccgoJbsaxcQc9TUapptP69lOjxfNuVAA2kjEA=
NSEC3 1 1 12 aabbccdd ${HASH} A RRSIG
NSEC3 1 0 0 - ${HASH.toLowerCase()}
NSEC3 2 0 0 - CPNMU A
NSEC3PARAM 1 0 0 -
NSEC3PARAM 1 0 10 AB
TLSA 3 1 1 ${digest(32)}
SMIMEA 0 0 0 0 1
HIP 2 200100107B1A74DF365639CC39F1D578 AQID
HIP 2 20 AQID Rvs1 rvs2.test.
NINFO "a" b
RKEY 0 1 7 AQID
TALINK . Next
CDS 0 0 0 00
CDNSKEY 0 3 0 AA==
OPENPGPKEY AQID BAU=
CSYNC 66 3 A NS AAAA
CSYNC 0 0
ZONEMD 1 1 1 ${digest(48)}
ZONEMD 1 240 241 ${digest(12)}
SVCB 0 Alias
SVCB 1 . port=853 alpn=dot,doq mandatory=port,alpn no-default-alpn
SVCB 1 . ipv4hint="192.0.2.1,192.0.2.2" ipv6hint=::1,::ffff:192.0.2.1 ech=AAEC
SVCB 1 . alpn="a b,c\\,d,e\\\\f,\000"
SVCB 1 . key65480="v3" key65481=a2a,anp key9999 key10000="" key10001="\"\\ ;\255"
SVCB 1 . key1=\002h2 key3="\001\187"
SVCB 1 . key65450=dns.test key65451=short mandatory=key65450
HTTPS 1 . alpn=h2 dohpath=/dns-query{?dns}
HTTPS 1 . alpn=h2 dohpath="/q?a=%20{&x,dns*}"
DSYNC CDS NOTIFY 5359 Scanner
DSYNC TYPE1000 200 0 .
HHIT AQID
BRID AQID BA==
SPF "v=spf1" " -all"
UINFO \# 1 01
UID \# 1 02
GID \# 1 03
UNSPEC \# 1 04
NID 10 0014:4fff:ff20:ee64
L32 10 192.0.2.1
L64 10 1:2:3:ABCD
LP 10 Locator
EUI48 00-00-5E-00-53-2a
EUI48 0-1-2-3-4-5
EUI64 00-00-5e-ef-10-00-00-2a
URI 10 1 "https://example.com/a b"
URI 1 1 ""
URI 1 1 "${"u".repeat(300)}"
CAA 0 issue "ca.test; account=1"
CAA 128 Tbs bare
CAA 0 issue ""
CAA 0 iodef "${"v".repeat(300)}"
AVC "app-name:X|app-class:Y"
DOA 0 1 2 "" -
DOA 1234567890 1 255 "image/gif" AQID
AMTRELAY 10 0 0 .
AMTRELAY 10 1 1 192.0.2.1
AMTRELAY 10 0 2 2001:db8::1
AMTRELAY 10 1 3 Relay
AMTRELAY \# 3 0A0401
RESINFO qnamemin exterr=15-17
WALLET BTC "address"
TA 1 5 1 ${digest(20)}
DLV 1 5 2 ${digest(32)}
TYPE731 \# 6 abcd ef012345
TYPE65535 \# 0
TYPE65360 \# 2 0000
`);

export const INVALID_RDATA = lines(String.raw`
A 192.0.2
A 192.0.2.256
A 192.0.2.01
A 192.0.2.1 extra
A 2001:db8::1
A
A \# 3 C00002
A \# 4 C00002
A \# 5 C000020100
A \# 4 C000020G
AAAA 1::2::3
AAAA 1:2:3:4:5:6:7:8:9
AAAA 1:2:3:4::5:6:7:8
AAAA 12345::
AAAA fe80::1%eth0
AAAA 192.0.2.1
CNAME a..b
CNAME .a
CNAME ${"a".repeat(64)}
CNAME ${`${"a".repeat(62)}.`.repeat(4)}a
CNAME a\256
CNAME a\12
CNAME \# 2 C00C
MD host
MF host
NULL 01
MX mail
MX 65536 mail
MX -1 mail
TXT
TXT \# 0
TXT \# 2 0500
TXT ${"x".repeat(256)}
HINFO one
X25 123
NSAP 0x
NSAP 47
WKS 192.0.2.1 tcp no-such-service
WKS 192.0.2.1 tcp 65536
KEY 256 3 5
LOC 91 N 0 E 0
LOC 90 0 1 N 0 E 0
LOC 1 60 N 0 E 0
LOC 1 0 60 N 0 E 0
LOC 1 E 1 N 0
LOC 1 N 1 E -100000.01m
LOC 1 N 1 E 0 90000001m
LOC 1 N 1 E 0.001
NXT next TYPE128
NAPTR 1 2 u s "no delimiters" .
NAPTR 1 2 u s "!a!\\1!" .
NAPTR 1 2 u s "!a!b!x" .
NAPTR 1 2 u s "!^\+1!b!" .
NAPTR 1 2 u s "!(a!b!" .
RKEY 1 1 7 AQID
CSYNC 1 0 3 A
RRSIG A 13 0 300 0 0 1 example. AQID
A6 129 prefix
A6 64 ::1
APL 1:192.0.2.0/33
APL 3:1/8
DS 1 8 2 ${digest(31)}
DS 1 8 1 ${digest(32)}
DS 1 8 200 ABC
DS 1 NOSUCH 200 AB
SSHFP 1 2 ${digest(20)}
IPSECKEY 10 1 2 . AQID
IPSECKEY 10 4 2 . AQID
RRSIG A 13 2 300 20230229000000 0 1 . AQID
RRSIG A 13 2 300 20231301000000 0 1 . AQID
RRSIG NOSUCH 13 2 300 0 0 1 . AQID
NSEC next
NSEC next NOSUCH
NSEC \# 5 0000024000
DNSKEY 257 3 13
DNSKEY 257 3 13 AQI
DNSKEY 257 3 13 AQ*D
DNSKEY 257 3 13 AR==
NSEC3 1 0 0 - CPNMU A
NSEC3 2 0 0 - CPNMU=== A
NSEC3PARAM 1 0 0 ABC
TLSA 3 1 1
ZONEMD 1 1 1 ${digest(32)}
ZONEMD 1 1 9 ${digest(11)}
SVCB 1 . port=65536
SVCB 1 . port= "53"
SVCB 1 . port=53 key3=\000\053
SVCB 1 . key3=a
SVCB 1 . key65536
SVCB 1 . alpn=h2,
SVCB 1 . no-default-alpn
SVCB 1 . nosuch=1
SVCB \# 11 0001 00 00090000 00080000
HTTPS 1 . alpn=h2 dohpath=/dns-query
HTTPS 1 . alpn=h2 key7=/dns-query
HTTPS 1 . alpn=h2 dohpath=dns-query{?dns}
HTTPS 1 . alpn=h2 dohpath=/q{?dnssec}
HTTPS 1 . alpn=h2 dohpath=/q{?dns
NID 10 1:2:3
L64 10 1:2:3:45678
EUI48 00-00-5e-00-53
CAA 0 is-sue "x"
CAA 0 issue "a" "b"
AMTRELAY 10 2 0 .
TYPE731 abcd
TYPE65536 \# 0
TYPE0 \# 0
TYPE200 \# 0
OPT \# 0
ANY \# 0
`);

/** The zone `example.` with each sample at a name of its own that is fit for NSEC3. */
export function sampleZone(samples = VALID_RDATA): string {
  const owner = (sample: string, index: number) => (sample.startsWith("SOA") ? "@" : String(index).padStart(32, "0"));
  return `$TTL 300\n${samples.map((sample, index) => `${owner(sample, index)} ${sample}\n`).join("")}@ NS ns.test.\n`;
}
