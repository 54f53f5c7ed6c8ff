"""Validates records with dnspython. Arguments: the zone, its DS RDATA, and master-file text that includes its DNSKEY set.

Prints each set that validates, and fails at the first that does not.
"""
import sys

import dns.dnssec
import dns.name
import dns.rdata
import dns.rdatatype
import dns.rrset
import dns.zonefile

origin = dns.name.from_text(sys.argv[1])
ds = dns.rdata.from_text("IN", "DS", sys.argv[2])
sets = dns.zonefile.read_rrsets(sys.argv[3], rdclass=None, origin=origin)
keys = next(each for each in sets if each.rdtype == dns.rdatatype.DNSKEY)
anchors = [key for key in keys if dns.dnssec.make_ds(origin, key, "SHA256") == ds]
for rrset in sets:
    if rrset.rdtype == dns.rdatatype.RRSIG:
        continue
    signatures = next(each for each in sets if each.name == rrset.name and each.covers == rrset.rdtype)
    trusted = dns.rrset.from_rdata_list(origin, keys.ttl, anchors) if rrset is keys else keys
    dns.dnssec.validate(rrset, signatures, {origin: trusted})
    print(rrset.name, dns.rdatatype.to_text(rrset.rdtype))
