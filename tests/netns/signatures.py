"""A second reading of the two signature formats, which shares no code with the daemon's.

It uses Python's own hashes, and test_signing.py holds it against keepalived's packets.
"""

import hashlib
import hmac
import ipaddress
import struct
import time
from dataclasses import dataclass

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, in6_chksum
from scapy.layers.l2 import Ether

from helpers import start
from lab.daemons.keys import signing

TRAILER = struct.Struct("!BBHQ16s")
BFD_SECTION = struct.Struct("!BBBBI20s")
QUICK = {"advert_interval": "300ms", "bfd_interval": "20ms", "bfd_multiplier": 15}


def signed_pair(lan, a, b, family=4, top="", **keys):
    keys = {**QUICK, "auth": signing(lan.directory), **keys}
    active = start(a, family, top, priority=250, **keys)
    active.wait("active")
    backup = start(b, family, top, priority=100, **keys)
    backup.wait("backup", protected=keys.get("detect") != "none")
    return active, backup


@dataclass
class Vrrp:
    """The payload of a frame of IP protocol 112."""

    version: int  # Of IP.
    source: bytes
    payload: bytes

    @staticmethod
    def of(frame):
        kind, data = frame[12:14], frame[14:]
        if kind == b"\x08\x00" and data[9] == 112:
            return Vrrp(4, data[12:16], data[20:int.from_bytes(data[2:4])])
        if kind == b"\x86\xdd" and data[6] == 112:
            return Vrrp(6, data[8:24], data[40:])
        return None

    @property
    def stamp(self):
        return TRAILER.unpack(self.payload[-TRAILER.size:])[3]

    def tag(self, key):
        message = self.payload
        covered = bytes([self.version, message[0] >> 4, message[1], 0])
        covered += self.source.ljust(16, b"\0")
        covered += message[:6] + bytes(2) + message[8:-16] + bytes(16)
        return hmac.digest(key, covered, "sha256")[:16]

    def is_signed_with(self, key_id, key):
        scheme, named, zero, _, tag = TRAILER.unpack(self.payload[-TRAILER.size:])
        return (scheme, named, zero, tag) == (1, key_id, 0, self.tag(key))


def has_right_checksum(frame):
    """Over IPv4 the trailer is left out, and only VRRPv3 may have a pseudo-header."""
    packet = Vrrp.of(frame)
    if packet.version == 6:
        headers = [frame[22:54] + struct.pack("!II", len(packet.payload), 112)]
        message = packet.payload
    else:
        message = packet.payload[:-TRAILER.size]
        headers = [b"", frame[26:34] + struct.pack("!HH", 112, len(message))]
    return any(int.from_bytes(header + message) % 0xFFFF == 0 for header in headers)


def sign(advert, key_id, key, seconds_ahead=0, run=0):
    """Signs one of packets.py's adverts as keepalived would, or with a `run` as vrrp-xdp would."""
    frame = Ether(bytes(advert))
    header = frame[IP] if IP in frame else frame[IPv6]
    stamp = int((time.time() + seconds_ahead) * 65536) << 16 | run
    message = Vrrp.of(bytes(advert)).payload + TRAILER.pack(1, key_id, 0, stamp, bytes(16))
    source = ipaddress.ip_address(header.src).packed
    message = message[:-16] + Vrrp(header.version, source, message).tag(key)
    header.remove_payload()
    if header.version == 4:
        header.len = header.chksum = None
    else:
        header.plen = None
        total = in6_chksum(112, header, message[:6] + bytes(2) + message[8:])
        message = message[:6] + struct.pack("!H", total) + message[8:]
    return bytes(frame / message)


def bfd_key(key):
    return hmac.digest(key, b"vrrp-xdp BFD", "sha256")[:20]


def bfd_sequence(packet, key_id, key):
    """The number of a packet that RFC 5880 section 6.7.4 accepts, or else None."""
    data = bytes(packet[UDP].payload)
    if len(data) != 52 or data[3] != 52 or not data[1] & 0x04:
        return None
    *header, number, digest = BFD_SECTION.unpack(data[24:])
    is_right = digest == hashlib.sha1(data[:32] + key.ljust(20, b"\0")).digest()
    return number if is_right and header == [5, 28, key_id, 0] else None
