"""IPv4 frames to flood a LAN with. A correct router changes no state because of them."""

import random
import socket
import struct

from lab.topology.lan import VIP4, Host

VRRP_GROUP, VRRP_GROUP_MAC = "224.0.0.18", "01:00:5e:00:00:12"


def _checksum(data: bytes) -> bytes:
    total: int = sum(struct.unpack(f"!{len(data) // 2}H", data))
    return (0xFFFF - (total % 0xFFFF or 0xFFFF)).to_bytes(2)


def _frame(
    sender: Host, source: str, to: str, to_mac: str, protocol: int, payload: bytes, ttl: int = 255
) -> bytes:
    start = struct.pack("!BBHIBB", 0x45, 0, 20 + len(payload), 0, ttl, protocol)
    addresses = socket.inet_aton(source) + socket.inet_aton(to)
    ethernet = bytes.fromhex((to_mac + sender.mac).replace(":", "") + "0800")
    return ethernet + start + _checksum(start + addresses) + addresses + payload


def _datagram(sender: Host, source: str, to: Host, ports: tuple[int, int], data: bytes) -> bytes:
    header = struct.pack("!HHHH", *ports, 8 + len(data), 0)
    return _frame(sender, source, to.ipv4, to.mac, socket.IPPROTO_UDP, header + data)


def _advert(first_byte: int = 0x31, vrid: int = 51, count: int = 1, tail: bytes = b"") -> bytes:
    """Builds an advert with priority 254, so a router that wrongly accepts it visibly yields."""
    start, rest = struct.pack("!BBBBH", first_byte, vrid, 254, count, 100), socket.inet_aton(VIP4)
    return start + _checksum(start + rest + tail) + rest + tail


def junk_vrrp(sender: Host, routers: list[Host]) -> list[bytes]:
    """Invalid adverts, from the sender's address and from the routers' own addresses."""
    messages = [
        _advert()[:-1] + b"\xff",
        _advert()[:6],
        _advert(first_byte=0x71),
        _advert(first_byte=0x37),
        _advert(vrid=250),
        _advert(count=9),
        _advert(tail=bytes(1400)),
        random.Random(0).randbytes(40),
    ]
    return [
        _frame(sender, host.ipv4, VRRP_GROUP, VRRP_GROUP_MAC, 112, message, ttl)
        for host in (sender, *routers)
        for message, ttl in [*((message, 255) for message in messages), (_advert(), 64)]
    ]


def junk_bfd(sender: Host, routers: list[Host]) -> list[bytes]:
    """Invalid BFD packets, from the sender's address and from the routers' own addresses.

    They have an unknown discriminator, have a wrong version and no Your Discriminator, or are
    truncated.
    """
    packets = [
        struct.pack("!BBBB5I", 0x20, 0x42, 3, 24, 7, 9, 1000, 1000, 0),
        struct.pack("!BBBB5I", 0x20, 0x00, 3, 24, 7, 9, 1000, 1000, 0),
        struct.pack("!BBBB5I", 0xE0, 0x40, 3, 24, 7, 0, 1000, 1000, 0),
        bytes(10),
    ]
    return [
        _datagram(sender, source.ipv4, to, ports, packet)
        for to in routers
        for source in (sender, *routers)
        for ports in ((50000, 3784), (50000, 7784), (7784, 50000))
        for packet in packets
    ]


def bulk_udp(sender: Host, routers: list[Host]) -> list[bytes]:
    """Full-size datagrams to a closed port."""
    return [_datagram(sender, sender.ipv4, to, (9, 9), bytes(1472)) for to in routers]


FLOODS = {"junk VRRP": junk_vrrp, "junk BFD": junk_bfd, "bulk UDP": bulk_udp}
