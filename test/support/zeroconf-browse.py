"""Browses service types with python-zeroconf, and prints each change as a line: EVENT NAME [HOST PORT ADDRESSES TXT]."""

import signal
import sys

from zeroconf import IPVersion, ServiceBrowser, ServiceStateChange, Zeroconf


def report(zeroconf, service_type, name, state_change):
    if state_change is ServiceStateChange.Removed:
        print("removed", name, flush=True)
    elif info := zeroconf.get_service_info(service_type, name, timeout=10_000):
        pairs = [f"{key.decode()}={value.decode()}" for key, value in info.properties.items() if value]
        print("resolved", name, info.server, info.port, ",".join(sorted(info.parsed_addresses())), *pairs, flush=True)


family, *types = sys.argv[1:]
ServiceBrowser(Zeroconf(ip_version=IPVersion[family]), types, handlers=[report])
print("browsing", flush=True)
signal.pause()
