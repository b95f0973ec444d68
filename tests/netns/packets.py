"""Packets made and read by scapy, whose codecs owe nothing to ours."""

import socket
import struct

from scapy.contrib.bfd import BFD
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import ICMPv6ND_NA, IPv6, in6_chksum
from scapy.layers.l2 import ARP, Ether
from scapy.layers.vrrp import VRRP, VRRPv3
from scapy.utils import checksum

from lab.common.wait import wait_for
from lab.topology.lan import VIP4, VIRTUAL_LINK_LOCAL

VMAC4 = "00:00:5e:00:01:33"
VMAC6 = "00:00:5e:00:02:33"
UP, DOWN, ADMIN_DOWN = 3, 1, 0


def send(host, *packets):
    with host.entered(), socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sock:
        for packet in packets:
            sock.sendto(bytes(packet), ("eth0", 0))


def advert(
    host,
    priority,
    family=4,
    vrid=51,
    interval=100,
    addresses=None,
    discriminator=None,
    ttl=255,
    first_byte=None,
    count=None,
):
    """With RFC 9568's checksum for IPv6, and the pseudo-header one for IPv4."""
    addresses = addresses or [VIP4 if family == 4 else VIRTUAL_LINK_LOCAL]
    af = socket.AF_INET if family == 4 else socket.AF_INET6
    first_byte = first_byte or (0x31 if discriminator is None else 0x32)
    count = len(addresses) if count is None else count
    message = struct.pack("!BBBBHH", first_byte, vrid, priority, count, interval, 0)
    message += b"".join(socket.inet_pton(af, address) for address in addresses)
    message += b"" if discriminator is None else struct.pack("!I", discriminator)
    if family == 4:
        link = Ether(src=host.mac, dst="01:00:5e:00:00:12")
        header = IP(src=host.ipv4, dst="224.0.0.18", proto=112, ttl=ttl)
        total = checksum(bytes(header)[12:] + struct.pack("!HH", 112, len(message)) + message)
    else:
        link = Ether(src=host.mac, dst="33:33:00:00:00:12")
        header = IPv6(src=host.link_local, dst="ff02::12", nh=112, hlim=ttl)
        total = in6_chksum(112, header, message)
    return link / header / (message[:6] + struct.pack("!H", total) + message[8:])


def advert_v2(host, priority, seconds, password=""):
    authentication = {"authtype": 1 if password else 0}
    authentication["auth1"], authentication["auth2"] = struct.unpack(
        "!II", password.encode().ljust(8, b"\0")
    )
    return (
        Ether(src=host.mac, dst="01:00:5e:00:00:12")
        / IP(src=host.ipv4, dst="224.0.0.18", ttl=255)
        / VRRP(vrid=51, priority=priority, adv=seconds, addrlist=[VIP4], **authentication)
    )


def probe(host, to, discriminator, flags="D"):
    return (
        Ether(src=host.mac, dst=to.mac)
        / IP(src=host.ipv4, dst=to.ipv4, ttl=255)
        / UDP(sport=50000, dport=7784)
        / BFD(
            sta=DOWN,
            flags=flags,
            detect_mult=5,
            my_discriminator=77,
            your_discriminator=discriminator,
            min_tx_interval=1234,
            min_rx_interval=0,
            echo_rx_interval=0,
        )
    )


def sent_by(capture, port, wanted, since=0):
    found = []
    for frame in capture.frames():
        if frame.port == port and frame.time >= since and wanted(packet := Ether(frame.data)):
            packet.time = frame.time
            found.append(packet)
    return found


def await_sent(capture, port, wanted, count=1, since=0):
    def enough():
        found = sent_by(capture, port, wanted, since)
        return found if len(found) >= count else None

    return wait_for(enough, f"{count} of {wanted.__name__} from {port}")


def is_advert(packet):
    return VRRPv3 in packet


def is_announcement(packet):
    if ARP in packet:
        return packet[ARP].psrc == packet[ARP].pdst
    return ICMPv6ND_NA in packet and packet[IPv6].dst == "ff02::1"


def is_probe(packet):
    return UDP in packet and packet[UDP].dport == 7784 and packet.payload.payload is packet[UDP]


def is_bfd(packet):
    return UDP in packet and packet[UDP].dport == 3784 and packet.payload.payload is packet[UDP]


def is_reply(packet):
    return UDP in packet and packet[UDP].sport == 7784 and packet.payload.payload is packet[UDP]


def bfd_of(packet):
    return BFD(bytes(packet[UDP].payload))
