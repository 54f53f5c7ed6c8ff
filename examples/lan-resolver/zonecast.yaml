# Announces an encrypted resolver that runs on this machine. Start it with `zonecast serve`.
mdns:
  interfaces: [loopback] # Remove these two lines once the resolver below is your own, to announce it on every LAN.

resolvers:
  - name: Home DNS
    adn: dns.home.example # the name in the resolver's certificate
    # certificate: /etc/unbound/cert.pem # also publishes the fingerprint, and follows renewals
    dot: true
    doh: { path: /dns-query }
    # health: true # withdraws a transport while it does not answer
