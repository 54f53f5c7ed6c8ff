# A demonstration of every profile. It stays on loopback, so trying it advertises nothing on your network.
listen:
  dns: [127.0.0.1:5300]
  dot: [127.0.0.1:8853]
  https: [127.0.0.1:8443]
  admin: true # the status page, at http://127.0.0.1:5380/

mdns:
  interfaces: [loopback]

zones:
  - name: demo.example
    file: demo.example.zone
    dnssec: true
  - name: 113.0.203.in-addr.arpa # no file: the SOA and NS records are generated
    ns: [ns.demo.example]
    dnssec: true

# _dot, _doh and _doq instances, one over mDNS and one in the zone
resolvers:
  - name: Demo Resolver
    host: demo-resolver.local
    adn: dns.demo.example
    dot: true
    doh: { path: /dns-query }
    doq: true
  - name: Campus
    domain: demo.example
    host: dns.demo.example
    adn: dns.demo.example
    doh: { path: /dns-query, alpn: [h2, h3] }

# DNST: the transports that a name server offers
nameservers:
  - name: ns.demo.example
    transports: [udp, tcp, dot]

# _agent SVCB and TXT records, and agent-dns.json
agents:
  - name: weather.demo.example
    addresses: [203.0.113.80]
    descriptor:
      url: https://weather.demo.example/.well-known/agent-descriptor.json
      file: weather.json
    versions:
      - { version: "2.0", port: 443, alpn: [h2], protocols: [a2a, anp] }
      - { version: "1.10", port: 8443, alpn: [h2], protocols: [a2a] }

# A signed object at the reverse name of each address
odar:
  - id: odar:resolver:demo
    name: dns.demo.example
    operator: Demo Networks
    endpoints: [203.0.113.10, https://dns.demo.example/dns-query]
    alpn: [h2, h3]

# S-NAPTR, SRV and DNS-SD records for DDoS mitigation
dots:
  - domain: demo.example
    servers:
      - host: scrubber.demo.example # all three channels, on the default ports
        addresses: [203.0.113.46]
    call-home:
      - host: scrubber.demo.example
        signal.udp: 4647
