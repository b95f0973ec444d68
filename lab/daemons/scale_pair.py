"""Many virtual routers on the two routers of a MultiLan, run by vrrp-xdp, keepalived or FRR.

Host a is the Active and host b is the Backup for all of them.
"""

import json
import time
from pathlib import Path
from typing import Optional

from lab.common.wait import wait_for
from lab.daemons.frr import Frr, FrrVrrp
from lab.daemons.keepalived import REAL_TIME_GLOBAL_DEFS, Keepalived
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import Host
from lab.topology.multi_lan import MultiLan, VirtualRouter

PRIORITIES = {"a": 150, "b": 100}


def configuration(routers: list[VirtualRouter], **keys: object) -> str:
    return "".join(
        router_table(
            interface=router.interface, vrid=router.vrid, addresses=[router.address], **keys
        )
        for router in routers
    )


class ScalePair:
    def __init__(self, network: MultiLan) -> None:
        self.network = network

    def served_by(self, host: Host) -> int:
        return len(self.network.held_by(host))

    def is_held_by_a_alone(self) -> bool:
        network = self.network
        return self.served_by(network.b) == 0 and self.served_by(network.a) == len(network.routers)

    def is_ready(self) -> bool:
        return self.is_held_by_a_alone()

    def settle(self) -> None:
        def is_ready() -> bool:
            # Poll slowly: each check takes CPU time and the kernel's RTNL lock from the daemons.
            time.sleep(0.3)
            return self.is_ready()

        wait_for(is_ready, "a to serve every address, with b behind it", timeout=40)


class VrrpXdpScalePair(ScalePair):
    def __init__(self, network: MultiLan, binary: Optional[Path] = None, **keys: object) -> None:
        super().__init__(network)
        self.binary, self.keys = binary, keys
        self.active, self.backup = self.start(network.a), self.start(network.b)

    def start(self, host: Host) -> Daemon:
        return Daemon(host, self.configuration(PRIORITIES[host.name]), binary=self.binary)

    def configuration(self, priority: int) -> str:
        return configuration(self.network.routers, priority=priority, **self.keys)

    def is_ready(self) -> bool:
        return super().is_ready() and all(r["protected"] for r in self.backup.status()["routers"])


class Ipv6OnBackupScalePair(VrrpXdpScalePair):
    def configuration(self, priority: int) -> str:
        return "defaults.ipv6_on_backup = true\n" + super().configuration(priority)

    def is_held_by_a_alone(self) -> bool:
        routers = set(self.network.routers)
        held = [self.network.held_by(host) for host in (self.network.a, self.network.b)]
        return held == [routers, {router for router in routers if router.family == 6}]


class KeepalivedScalePair(ScalePair):
    def __init__(self, network: MultiLan) -> None:
        super().__init__(network)
        for host in (network.a, network.b):
            instances = (
                f"vrrp_instance r{number} {{\ninterface {router.interface}\n"
                f"virtual_router_id {router.vrid}\npriority {PRIORITIES[host.name]}\n"
                f"advert_int 0.01\nvirtual_ipaddress {{\n{router.address}\n}}\n}}\n"
                for number, router in enumerate(network.routers)
            )
            Keepalived(host, REAL_TIME_GLOBAL_DEFS + "".join(instances))


class FrrScalePair(ScalePair):
    def __init__(self, network: MultiLan) -> None:
        super().__init__(network)
        for host in (network.a, network.b):
            stanzas = (
                FrrVrrp.prepare(
                    host, router.interface, router.vrid, [router.address], PRIORITIES[host.name], 10
                )
                for router in network.routers
            )
            Frr(host, "vrrpd", "".join(stanzas))

    def served_by(self, host: Host) -> int:
        links = json.loads(host.run("ip", "-json", "link", "show", "type", "macvlan"))
        return sum("LOWER_UP" in link.get("flags", []) for link in links)
