"""The shapes that real sites have. Each is a pair of routers and a client, at any size."""

from typing import Iterator

from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import router_table
from lab.topology.lan import Host, Lan
from lab.topology.multi_lan import CLIENT, SINK, VirtualRouter
from lab.traffic.sweeper import ProbedMultiLan

ROUTER = VirtualRouter(lan=0, family=6, vrid=51)


class Site(ProbedMultiLan):
    title: str  # What `size` counts.
    largest: int
    slowdown = 1  # BFD runs this many times slower than for one session.
    cpu_seconds = 10.0  # For how long the idle CPU time is measured.

    def __init__(self, lan: Lan, size: int) -> None:
        super().__init__(lan, [ROUTER])
        self.size = size

    def configuration(self, **keys: object) -> str:
        raise NotImplementedError

    def kept_on_backup(self) -> int:
        return 0

    def addresses_on(self, host: Host) -> int:
        return host.run("ip", "-oneline", "address", "show", "dynamic").count("\n")


class VlanGateway(Site):
    """Each VLAN is a bridge with a veth to each host, so that the kernel needs no 802.1Q.

    They all have the same IPv4 addresses, because documentation addresses are too few.
    """

    title = "interfaces with a router each"
    largest = 1000
    slowdown = 5
    VIP = "192.0.2.100"
    VIRTUAL_MAC = "00:00:5e:00:01:33"

    def __init__(self, lan: Lan, size: int) -> None:
        super().__init__(lan, size)
        self.vlans = [f"vlan{number}" for number in range(1, size + 1)]
        lan.switch.ip(*(f"link add name {v} up type bridge mcast_snooping 0" for v in self.vlans))
        self._add_vlans(self.a, f"{self.a.ipv4}/24", self.b.ipv4, self.b.mac)
        self._add_vlans(self.b, f"{self.b.ipv4}/24", self.a.ipv4, self.a.mac)
        self._add_vlans(self.client, f"{self.client.ipv4}/24", self.VIP, self.VIRTUAL_MAC)
        wait_for(lambda: "disabled" not in lan.switch.run("bridge", "link"), "every port", 60)

    # Permanent neighbours do not count towards the kernel's limit, which is 1,024 by default.
    def _add_vlans(self, host: Host, own: str, neighbor: str, mac: str) -> None:
        host.sysctl("ipv6/conf/default/disable_ipv6", 1)
        self.lan.switch.ip(
            *(
                f"link add name {host.name}-{vlan} up master {vlan} type veth"
                f" peer name {vlan} address {host.mac} netns {host.path}"
                for vlan in self.vlans
            )
        )
        for command in (
            "link set {} up",
            f"address add {own} dev {{}}",
            f"neighbor add {neighbor} dev {{}} lladdr {mac} nud permanent",
        ):
            host.ip(*map(command.format, self.vlans))

    def ports(self, host: Host) -> list[str]:
        return [f"{host.name}-{vlan}" for vlan in self.vlans]

    def configuration(self, **keys: object) -> str:
        return "".join(router_table(interface=v, addresses=[self.VIP], **keys) for v in self.vlans)

    def virtual_addresses(self) -> list[tuple[str, str]]:
        return [(self.VIP, vlan) for vlan in self.vlans]

    def probes(self, forwarding: bool) -> Iterator[str]:
        ends = f"{CLIENT[4]} {SINK[4]}" if forwarding else f"{SINK[4]} {self.VIP}"
        return (f"{vlan} {self.VIP} {ends}\n" for vlan in self.vlans)


class LoadBalancer(Site):
    """The routes lead to the client's far end, and the addresses are reached through the router."""

    title = "addresses and routes of one router"
    largest = 4000
    address_interface = ROUTER.interface

    def __init__(self, lan: Lan, size: int) -> None:
        super().__init__(lan, size)
        self.addresses = [f"2001:db8:b::1:{number:x}" for number in range(size)]
        self.subnets = [f"2001:db8:c:{number:x}::" for number in range(size)]
        self.client.ip("route add blackhole 2001:db8:c::/48")
        self.cpu_seconds = max(size / 100, 12)  # Whole rounds of the addresses' renewals.

    def configuration(self, **keys: object) -> str:
        routes = [{"to": f"{to}/64", "via": SINK[6], "interface": "far"} for to in self.subnets]
        return router_table(
            interface=ROUTER.interface,
            addresses=[ROUTER.address],
            extra_addresses=[
                {"address": a, "interface": self.address_interface} for a in self.addresses
            ],
            routes=routes,
            **keys,
        )

    def virtual_addresses(self) -> list[tuple[str, str]]:
        return super().virtual_addresses() + [(a, self.address_interface) for a in self.addresses]

    def probes(self, forwarding: bool) -> Iterator[str]:
        forwarded = (f"{CLIENT[6]} {subnet}1" for subnet in self.subnets)
        answered = (f"{SINK[6]} {address}" for address in self.addresses)
        for ends in forwarded if forwarding else answered:
            yield f"{ROUTER.interface} {ROUTER.address} {ends}\n"


class LoopbackLoadBalancer(LoadBalancer):
    title = "addresses on lo and routes of one router"
    address_interface = "lo"


class Ipv6OnBackupLoadBalancer(LoadBalancer):
    title = "addresses and routes of one router with ipv6_on_backup"

    def configuration(self, **keys: object) -> str:
        return super().configuration(ipv6_on_backup=True, **keys)

    def kept_on_backup(self) -> int:
        return len(self.addresses) + 1


class BorderRouter(Site):
    """Each host has the routes of a routing daemon, and one in 400 of them flaps once a second."""

    title = "churning routes that are not ours"
    largest = 200_000
    CHURN_SECONDS = 1800

    def __init__(self, lan: Lan, size: int) -> None:
        super().__init__(lan, size)
        routes = [
            f"2001:db8:{0x1000 + number // 256:x}:{number % 256:x}00::/56 via {SINK[6]} dev far"
            " proto bgp"
            for number in range(size)
        ]
        flaps = lan.directory / "flaps"
        flaps.write_text("".join(f"route del {r}\nroute add {r}\n" for r in routes[::400]))
        churn = f"for _ in $(seq {self.CHURN_SECONDS}); do ip -batch {flaps}; sleep 1; done"
        for host in (self.a, self.b):
            host.ip(*(f"route add {route}" for route in routes))
            host.spawn("sh", "-c", churn)

    def configuration(self, **keys: object) -> str:
        route = {"to": "2001:db8:c::/64", "via": SINK[6], "interface": "far"}
        return router_table(
            interface=ROUTER.interface, addresses=[ROUTER.address], routes=[route], **keys
        )


SITES: list[type[Site]] = [
    VlanGateway,
    LoadBalancer,
    LoopbackLoadBalancer,
    Ipv6OnBackupLoadBalancer,
    BorderRouter,
]
