# TEST KEYS: every key here and under state/ is public. Never use one.
listen:
  dns: [127.0.0.1:5300]
  dot: [127.0.0.1:8530]
mdns:
  interfaces: [loopback]
tsig:
  - { name: test-key, secret: "YSB0ZXN0IGtleSwga25vd24gdG8gZXZlcnlvbmUuLi4=" }
zones:
  - name: example.com
    file: example.com.zone
    dnssec: { key-lifetime: 90d }
    transfer: 127.0.0.1
    update: [{ key: test-key }]
  - { name: child.example.com, ns: [ns.example.com], dnssec: { algorithm: 15, nsec3: true }, transfer: 127.0.0.1 }
  - { name: example.net, ns: [ns.example.com], dnssec: true, transfer: 127.0.0.1 }
  - { name: example.org, ns: [ns.example.com], transfer: 127.0.0.1 }
agents:
  - name: bot.example.com
    addresses: [203.0.113.80]
    key: { algorithm: ES256 }
    versions: [{ version: v1, alpn: [h2] }]
odar:
  - id: odar:resolver:example-1
    name: dns.example.com
    operator: Example Resolver Operator
    endpoints: [198.51.100.1]
    alpn: [h2]
    arpa: false
services:
  - { name: Wiki, type: _http._tcp, host: wiki.local, addresses: [127.0.0.1], port: 80 }
