"""Two routers and a client that share many LANs, with many virtual routers on each LAN.

    a ═══╦═══ b        lan0, lan1, ...: carry the virtual routers
         ║
       client          far: carries forwarded probes back to the client
"""

import json
from dataclasses import dataclass

from lab.topology.lan import Host, Lan

CLIENT = {4: "198.51.100.250", 6: "2001:db8:ffff::250"}
# The destination of probes. Both routers forward it to the client over the "far" LAN.
SINK = {4: "198.51.100.251", 6: "2001:db8:ffff::251"}


@dataclass(frozen=True)
class VirtualRouter:
    """Identifies a virtual router by LAN number, IP version (4 or 6) and VRID."""

    lan: int
    family: int
    vrid: int

    @property
    def interface(self) -> str:
        return f"lan{self.lan}"

    @property
    def address(self) -> str:
        """The virtual IP. All LANs reuse the IPv4 ones: documentation addresses are too few."""
        if self.family == 6:
            return f"2001:db8:a{self.lan:02x}::1:{self.vrid:x}"
        return f"192.0.2.{self.vrid}" if self.vrid < 255 else "203.0.113.1"

    @property
    def link_local(self) -> str:
        """The address that an IPv6 router derives from its virtual MAC."""
        return f"fe80::200:5eff:fe00:2{self.vrid:02x}/64"


def virtual_routers(lans: int, vrids: int, families: tuple[int, ...]) -> list[VirtualRouter]:
    """Returns VRIDs 1 to `vrids` for each address family on each of `lans` LANs."""
    return [
        VirtualRouter(lan, family, vrid)
        for lan in range(lans)
        for family in families
        for vrid in range(1, vrids + 1)
    ]


class MultiLan:
    def __init__(self, lan: Lan, routers: list[VirtualRouter]) -> None:
        self.lan = lan
        self.routers = routers
        self.lans = sorted({router.lan for router in routers})
        self.a, self.b, self.client = (
            lan.host(name, number, plugged=False)
            for name, number in (("a", 1), ("b", 2), ("client", 10))
        )
        lan.add_segment("far")
        for number in self.lans:
            lan.add_segment(f"lan{number}")
        lan.plug(self.client, "far", "far")
        # Without this route the client would waste time on an ICMP error for each returning probe.
        self.client.ip(f"route add blackhole {SINK[6]}")
        for host in (self.a, self.b):
            self._connect_router(host)
        for number in self.lans:
            own = (f"{CLIENT[4]}/32", f"2001:db8:a{number:02x}::10/64")
            lan.plug(self.client, f"lan{number}", f"lan{number}", *own)
            self.client.ip(f"route add default dev lan{number} metric {number}")

    def _connect_router(self, host: Host) -> None:
        for key in ("ipv4/conf/all/rp_filter", "ipv4/conf/default/rp_filter"):
            host.sysctl(key, 0)
        for key in ("ipv4/ip_forward", "ipv6/conf/all/forwarding"):
            host.sysctl(key, 1)
        self.lan.plug(host, "far", "far")
        for sink in SINK.values():
            host.ip(
                f"route add {sink} dev far",
                f"neighbor add {sink} dev far lladdr {self.client.mac} nud permanent",
            )
        for number in self.lans:
            own = (
                f"198.51.100.{4 * number + host.number}/30",
                f"2001:db8:a{number:02x}::{host.number}/64",
            )
            self.lan.plug(host, f"lan{number}", f"lan{number}", *own)

    def ports(self, host: Host) -> list[str]:
        """Returns the host's switch ports on the LANs that carry virtual routers."""
        return [f"{host.name}-lan{number}" for number in self.lans]

    def virtual_addresses(self) -> list[tuple[str, str]]:
        """Returns each address that the Active holds, with its interface."""
        found = [(router.address, router.interface) for router in self.routers]
        return found + [(r.link_local, r.interface) for r in self.routers if r.family == 6]

    def held_by(self, host: Host) -> set[VirtualRouter]:
        """Returns the virtual routers whose address is configured on the host."""
        links = json.loads(host.run("ip", "-json", "address"))
        found = {(link["ifname"], entry["local"]) for link in links for entry in link["addr_info"]}
        return {router for router in self.routers if (router.interface, router.address) in found}
