"""Drives `zonecast fixture` through its HTTP API. The client under test is dnspython."""

import json
import subprocess
import unittest
import urllib.request

import dns.resolver

ZONE = "$ORIGIN t.example.\nwww 60 A 198.51.100.7"


class Fixture:
    def __init__(self, *arguments):
        self.process = subprocess.Popen(["zonecast", "fixture", *arguments], stdout=subprocess.PIPE)
        self.facts = json.loads(self.process.stdout.readline())
        self.http = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def call(self, method, path, **body):
        data = None if method == "GET" else json.dumps(body).encode()
        headers = {"Content-Type": "application/json"}
        with self.http.open(urllib.request.Request(self.facts["control"] + path, data, headers, method=method)) as reply:
            return json.load(reply)

    def close(self):
        self.call("POST", "/close")
        self.process.communicate()


class ResolverTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.fixture = Fixture("--zone", ZONE)
        cls.addClassCleanup(cls.fixture.close)

    def setUp(self):
        self.fixture.call("POST", "/reset")
        self.resolver = dns.resolver.Resolver(configure=False)
        self.resolver.port = self.fixture.facts["port"]
        self.resolver.nameservers = [self.fixture.facts["address"]]

    def test_a_challenge_appears(self):
        with self.assertRaises(dns.resolver.NXDOMAIN):
            self.resolver.resolve("_acme-challenge.t.example", "TXT")
        self.fixture.call("POST", "/records", records='_acme-challenge.t.example TXT "token"')
        self.assertEqual(self.resolver.resolve("_acme-challenge.t.example", "TXT")[0].strings, (b"token",))

    def test_the_client_falls_back_to_tcp(self):
        self.fixture.call("POST", "/faults", name="www.t.example", truncate=True)
        self.assertEqual(self.resolver.resolve("www.t.example")[0].address, "198.51.100.7")
        queries = self.fixture.call("GET", "/queries?name=www.t.example")["queries"]
        self.assertEqual([query["transport"] for query in queries], ["udp", "tcp"])

    def test_a_failing_server_is_an_error(self):
        self.fixture.call("POST", "/faults", rcode="SERVFAIL")
        with self.assertRaises(dns.resolver.NoNameservers):
            self.resolver.resolve("www.t.example")
