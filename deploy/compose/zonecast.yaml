# The agent zone of docker-compose.yml. The image's command sets the listeners.
zones:
  - name: agents.example
    ns: [ns1.example.net, ns2.example.net]
    dnssec: true
    transfer: [172.28.53.3] # Across a network that others share, use a TSIG key as well.
    notify: [172.28.53.3]

agents:
  - name: translator.agents.example
    addresses: [203.0.113.80]
    versions:
      - { version: v1, alpn: [h2], protocols: [a2a] }
