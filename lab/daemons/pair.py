"""One virtual router on two hosts, run by vrrp-xdp, keepalived or FRR.

Host a is the Active and host b is the Backup.
"""

import contextlib
import random
import subprocess
import time
from functools import partial
from pathlib import Path
from typing import Any, Callable, Iterator, Optional, TypeVar

from lab.common.wait import wait_for
from lab.daemons.frr import FrrVrrp
from lab.daemons.keepalived import REAL_TIME_GLOBAL_DEFS, Keepalived
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import VIP4, Host, Lan, new_lan
from lab.topology.namespace import pid_and_children

DETECTORS = ("sbfd", "p2p", "p2mp")


class Pair:
    def __init__(self, lan: Lan) -> None:
        self.a = lan.host("a", 1)
        self.b = lan.host("b", 2)
        self.address = VIP4
        self.processes: dict[str, "subprocess.Popen[str]"] = {}  # The VRRP daemon, by host name.

    def serves(self, host: Host) -> bool:
        return self.address in host.addresses()

    def is_ready(self) -> bool:
        return self.serves(self.a) and not self.serves(self.b)

    def pids(self, host: Host) -> list[int]:
        return pid_and_children(self.processes[host.name].pid)


class VrrpXdpPair(Pair):
    def __init__(
        self,
        lan: Lan,
        attach: str,
        interval: str,
        detect: str = "sbfd",
        virtual_mac: bool = True,
        binary: Optional[Path] = None,
        **keys: Any,
    ) -> None:
        super().__init__(lan)
        self.address = keys.get("addresses", [VIP4])[0].split("/")[0]

        def start(host: Host, priority: int) -> Daemon:
            table = router_table(
                priority=priority,
                bfd_interval=interval,
                detect=detect,
                virtual_mac=virtual_mac,
                **keys,
            )
            daemon = Daemon(host, f'attach = "{attach}"\n{table}', binary=binary)
            self.processes[host.name] = daemon.process
            if daemon.status()["interfaces"][0]["attach"] != attach:
                raise RuntimeError(f"{host.name} did not attach at {attach}:\n{daemon.log()}")
            return daemon

        self.active = start(self.a, 150)
        self.backup = start(self.b, 100)

    def is_ready(self) -> bool:
        """The Backup must also be protected by BFD or, without BFD, have heard the Active."""
        router = self.backup.router()
        watches = router["active_address" if router["detect"] == "none" else "protected"]
        return super().is_ready() and bool(watches)

    def takeovers(self) -> list[str]:
        return [line for line in self.backup.transitions() if "-> active" in line]


def pair_with(detect: str, virtual_mac: bool = True) -> Callable[[Lan], VrrpXdpPair]:
    return partial(
        VrrpXdpPair, attach="tc", interval="10ms", detect=detect, virtual_mac=virtual_mac
    )


class KeepalivedPair(Pair):
    def __init__(self, lan: Lan) -> None:
        super().__init__(lan)
        for host, priority in ((self.a, 150), (self.b, 100)):
            config = REAL_TIME_GLOBAL_DEFS + Keepalived.instance(priority, 4, "advert_int 0.01")
            self.processes[host.name] = Keepalived(host, config).process


class FrrPair(Pair):
    def __init__(self, lan: Lan) -> None:
        super().__init__(lan)
        self._routers = {self.a: FrrVrrp(self.a, 150, 10), self.b: FrrVrrp(self.b, 100, 10)}
        self.processes = {host.name: router.process for host, router in self._routers.items()}

    def serves(self, host: Host) -> bool:
        return self._routers[host].serves()


MakePair = Callable[[Lan], Pair]
# The implementations that vrrp-xdp is compared with.
PEERS: dict[str, MakePair] = {
    "keepalived, 10 ms adverts": KeepalivedPair,
    "FRR vrrpd, 10 ms adverts": FrrPair,
}
SomePair = TypeVar("SomePair", bound=Pair)


@contextlib.contextmanager
def settled(make: Callable[[Lan], SomePair]) -> Iterator[tuple[Lan, SomePair]]:
    """Starts a pair on a new LAN, and yields both once the pair is ready."""
    with new_lan() as lan:
        pair = make(lan)
        settle(pair)
        yield lan, pair


def settle(pair: Pair) -> None:
    """Waits until a is Active and b is ready to take over."""
    wait_for(pair.is_ready, "a to serve, with b behind it", timeout=30)
    # The delay is random so that faults do not always fall at the same phase of the timers.
    time.sleep(random.uniform(0.1, 0.2))
