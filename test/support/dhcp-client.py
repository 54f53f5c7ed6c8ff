"""usage: dhcp-client.py 4|6 DEVICE CODE...

Asks a DHCP server for options, and prints each instance in its reply as JSON: [[code, hex], ...].
"""
import json
import socket
import struct
import sys

family, device, *codes = sys.argv[1:]
codes = [int(code) for code in codes]
MAC = bytes.fromhex("020000000001")
ATTEMPTS = 100


def exchange(address_family, port, request, server):
    client = socket.socket(address_family, socket.SOCK_DGRAM)
    client.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())
    client.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    client.bind(("", port))
    client.settimeout(0.25)
    for _ in range(ATTEMPTS):
        client.sendto(request, server)
        try:
            return client.recv(65535)
        except TimeoutError:
            continue
    sys.exit("no reply")


def split(field, header):
    size = struct.calcsize(header)
    while len(field) >= size and field[0] != 255:
        code, length = struct.unpack_from(header, field)
        yield code, field[size : size + length].hex()
        field = field[size + length :]


if family == "4":
    # DHCPDISCOVER with the broadcast flag, room for 1500 bytes and a Parameter Request List (RFC 2131, RFC 2132).
    head = struct.pack("!4BI2H16x16s192x4B", 1, 1, 6, 0, 1, 0, 0x8000, MAC, 99, 130, 83, 99)
    options = bytes([53, 1, 1, 57, 2, 5, 220, 55, len(codes), *codes, 255])
    reply = exchange(socket.AF_INET, 68, (head + options).ljust(300, b"\0"), ("255.255.255.255", 67))
    print(json.dumps(list(split(reply[240:], "!BB"))))
else:
    # Information-request with a client identifier and an Option Request (RFC 8415).
    request = struct.pack(f"!I4H6s2H{len(codes)}H", 0x0B000001, 1, 10, 3, 1, MAC, 6, 2 * len(codes), *codes)
    reply = exchange(socket.AF_INET6, 546, request, ("ff02::1:2", 547, 0, socket.if_nametoindex(device)))
    print(json.dumps(list(split(reply[4:], "!HH"))))
