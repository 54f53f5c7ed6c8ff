"""Validates, with dnspython, every mix of records that a resolver could have held during a zone's history.

Input, as JSON: {"zones": [{"origin", "editions": [{"from", "to", "text"}], "ds": [{"from", "to", "text"}]}]}.
"to" is when the last server stopped giving the records out; caches keep them for their TTL after that.
It reads RFC 4035 section 2.2 strictly, as RFC 6781 section 4.1.4 says that some validators do.
"""

import functools
import json
import sys

import dns.dnssec
import dns.name
import dns.rdataset
import dns.rdatatype as types
import dns.zone
import dns.zonefile


class Held:
    """A record set with its signatures, and the time during which a cache may hold it."""

    def __init__(self, name, records, signatures, start):
        self.name, self.records, self.signatures, self.start = name, records, signatures, start


def held_sets(origin, editions):
    current, found = {}, []
    for edition in editions:
        zone = dns.zone.from_text(edition["text"], origin, relativize=False)
        cuts = [name for name, _ in zone.iterate_rdatasets(types.NS) if name != origin]
        earlier, current = current, {}
        for name, records in zone.iterate_rdatasets():
            is_delegated = any(name.is_subdomain(cut) for cut in cuts) and records.rdtype not in (types.DS, types.NSEC)
            if records.rdtype == types.RRSIG or is_delegated:
                continue
            signatures = tuple(zone.get_rdataset(name, types.RRSIG, records.rdtype) or ())
            key = (name, records.to_text(), tuple(each.signature for each in signatures))
            held = current[key] = earlier.get(key) or Held(name, records, signatures, edition["from"])
            held.end = edition["to"] + records.ttl
            if key not in earlier:
                found.append(held)
    return found


@functools.cache
def verifies(held, signature, key, origin):
    try:
        dns.dnssec.validate_rrsig((held.name, held.records), signature, {origin: dns.rdataset.from_rdata(0, key)}, now=signature.inception)
        return True
    except dns.dnssec.ValidationFailure:
        return False


def is_valid(held, keys, algorithms, start, end, origin):
    return all(
        any(
            signature.algorithm == key.algorithm == algorithm
            and signature.inception <= start
            and end <= signature.expiration
            and verifies(held, signature, key, origin)
            for signature in held.signatures
            for key in keys
        )
        for algorithm in algorithms
    )


def check(zone, result):
    origin = dns.name.from_text(zone["origin"])
    sets = held_sets(origin, zone["editions"])

    def expect(held, keys, algorithms, start, end, what):
        start, end = max(start, held.start), min(end, held.end)
        if start >= end:
            return
        result["checked"] += 1
        if not is_valid(held, keys, algorithms, start, end, origin):
            result["bogus"].append(f"{held.name} {types.to_text(held.records.rdtype)} under {what} at {start}")

    for keys in (held for held in sets if held.records.rdtype == types.DNSKEY):
        for held in sets:
            if held.records.rdtype != types.DNSKEY:
                expect(held, keys.records, {key.algorithm for key in keys.records}, keys.start, keys.end, "DNSKEY")
        for period in zone["ds"]:
            [ds] = dns.zonefile.read_rrsets(period["text"], rdclass=None)
            entry = [key for key in keys.records if dns.dnssec.make_ds(origin, key, "SHA256") in ds]
            expect(keys, entry, {each.algorithm for each in ds}, period["from"], period["to"] + ds.ttl, "DS")


result = {"checked": 0, "bogus": []}
with open(sys.argv[1]) as file:
    for zone in json.load(file)["zones"]:
        check(zone, result)
print(json.dumps(result))
