"""Captures frames on the switch, with the kernel's timestamps."""

import contextlib
import ipaddress
import socket
import struct
from dataclasses import dataclass

from lab.topology.lan import Host, Lan

ETH_P_ALL = 3
ETH_P_IP = 0x0800
ETH_P_ARP = 0x0806
ETH_P_IPV6 = 0x86DD
ARP_REPLY = 2
ND_ADVERTISEMENT = 136
ND_SOLICITED = 0x40
IPPROTO_VRRP = 112
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35
TIMESPEC = struct.Struct("ll")


@dataclass
class Frame:
    time: float  # Seconds since the epoch.
    port: str
    data: bytes
    is_for_host: bool  # Sent by the switch to the host on `port`, not the other way.

    def is_ipv4_advert(self) -> bool:
        """Matches VRRP type 1, which only an Active sends. A p2p Backup may send type 2."""
        is_vrrp = self.data[12:14] == ETH_P_IP.to_bytes(2) and self.data[23] == IPPROTO_VRRP
        return is_vrrp and self.data[34] & 0x0F == 1

    def is_gratuitous_arp(self) -> bool:
        return self.data[12:14] == ETH_P_ARP.to_bytes(2) and self.data[28:32] == self.data[38:42]

    def answers_for(self, address: str) -> bool:
        """Whether this is an ARP reply or a solicited Neighbor Advertisement for `address`."""
        packed, data = ipaddress.ip_address(address).packed, self.data
        if data[12:14] == ETH_P_ARP.to_bytes(2):
            return data[21] == ARP_REPLY and data[28:32] == packed
        is_icmpv6 = data[12:14] == ETH_P_IPV6.to_bytes(2) and data[20] == socket.IPPROTO_ICMPV6
        is_answer = is_icmpv6 and data[54] == ND_ADVERTISEMENT and data[58] & ND_SOLICITED != 0
        return is_answer and data[62:78] == packed


class Capture:
    """Records the frames that hosts send to the switch, even those that the switch then drops.

    With `port`, it records only that port, but in both directions.
    """

    def __init__(self, lan: Lan, port: str = "") -> None:
        self._port = port
        with lan.switch.entered():
            # Protocol 0 receives nothing, which keeps other ports' frames out until bind().
            protocol = 0 if port else socket.htons(ETH_P_ALL)
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, protocol)
            if port:
                self._socket.bind((port, ETH_P_ALL))
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 128 << 20)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._socket.setblocking(False)
        self._frames: list[Frame] = []

    def frames(self) -> list[Frame]:
        """Returns every frame captured so far."""
        while True:
            try:
                data, control, _, address = self._socket.recvmsg(10000, 64)
            except BlockingIOError:
                return self._frames
            port, _, kind = address[:3]
            is_for_host = kind == socket.PACKET_OUTGOING
            if self._port or not (is_for_host or port == "lan"):
                seconds, nanoseconds = TIMESPEC.unpack(control[0][2])
                self._frames.append(Frame(seconds + nanoseconds / 1e9, port, data, is_for_host))

    def announced_at(self, port: str) -> float:
        """Returns the time of the first gratuitous ARP from `port`."""
        return next(f.time for f in self.frames() if f.port == port and f.is_gratuitous_arp())

    def close(self) -> None:
        self._socket.close()


def owners(lan: Lan, client: Host, address: str) -> list[str]:
    """Makes the client resolve `address` again, and returns the switch ports that answer."""
    with contextlib.closing(Capture(lan)) as capture:
        client.ip("neighbor flush dev eth0")
        client.attempt("ping", "-c", 2, "-i", "0.05", "-W", 1, address)
        return sorted({frame.port for frame in capture.frames() if frame.answers_for(address)})
