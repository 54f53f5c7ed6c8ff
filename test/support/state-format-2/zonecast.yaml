tsig: [{ name: k, secret: "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=" }]
zones:
  - { name: example.com, file: example.com.zone, dnssec: true, update: [{ key: k }], transfer: [{ address: 127.0.0.1 }] }
  - { name: example.net, file: example.net.zone }
