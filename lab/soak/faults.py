"""A group of dual-stack routers, and the random faults that the soak applies to it."""

import contextlib
import random
import signal
import time
from typing import Callable, Optional

from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.topology.lan import VIP4, VIP6, Lan
from lab.traffic.capture import owners
from lab.traffic.junk import FLOODS
from lab.traffic.load import flood, stall, stalled

ADVERT_INTERVAL = "300ms"
PRIORITIES = (("a", 150), ("b", 200), ("c", 100))


class RouterGroup:
    """Routers a, b and perhaps c, of which b has the highest priority.

    The daemon on a is never restarted, so that a leak in it has time to show. If `is_armed`, a's
    kernel is ready to take over by itself whenever the group has settled, unless false takeovers
    have damped it. With `p2p`, the Backups keep the IPv6 address.
    """

    def __init__(self, lan: Lan, detect: str, virtual_mac: bool, size: int, seed: int) -> None:
        self.lan = lan
        self.is_armed = virtual_mac and (detect == "p2p" or (detect == "sbfd" and size == 2))
        self.kept = {VIP6} if detect == "p2p" else set()
        self.random = random.Random(seed)
        self.client = lan.host("client", 10)
        self.daemons = []
        self.configs = {}
        for number, (name, priority) in enumerate(PRIORITIES[:size], 1):
            keys = {"priority": priority, "detect": detect, "virtual_mac": virtual_mac}
            self.configs[name] = "".join(
                router_table(
                    addresses=[f"{address}/{length}"],
                    advert_interval=ADVERT_INTERVAL,
                    ipv6_on_backup=address in self.kept,
                    **keys,
                )
                for address, length in ((VIP4, 24), (VIP6, 64))
            )
            self.daemons.append(Daemon(lan.host(name, number), self.configs[name]))

    def any_daemon(self) -> Daemon:
        return self.random.choice(self.daemons)

    def restartable_daemon(self) -> Daemon:
        return self.random.choice(self.daemons[1:])

    def fault_seconds(self) -> float:
        """A random duration that is shorter than the daemon's lease about half the time."""
        return self.random.uniform(0, 1.8)

    def await_one_owner(self) -> None:
        def has_one_owner(index: int, address: str) -> bool:
            active = [d.host.name for d in self.daemons if d.router(index)["state"] == "active"]
            holding = [d.host.name for d in self.daemons if address in d.host.addresses()]
            holders = [d.host.name for d in self.daemons] if address in self.kept else ["b"]
            return holding == holders and active == ["b"] == owners(self.lan, self.client, address)

        def settled() -> bool:
            is_watched = all(
                router["protected"]
                and router["kernel_takeover"]["armed"] == (self.is_armed and router["damping"] == 1)
                for router in self.daemons[0].status()["routers"]
            )
            return is_watched and has_one_owner(0, VIP4) and has_one_owner(1, VIP6)

        wait_for(settled, "b to be the one owner, with a behind it", timeout=30)

    def last_kernel_takeover(self) -> Optional[str]:
        last = self.daemons[0].router()["kernel_takeover"]["last"]
        return str(last["verdict_at"]) if last else None

    def cut(self) -> None:
        name = self.any_daemon().host.name
        self.lan.cut(name)
        time.sleep(self.fault_seconds())
        self.lan.heal(name)

    def block(self) -> None:
        name = self.any_daemon().host.name
        matches = [f"iifname {name}", f"oifname {name}", "meta l4proto vrrp", "meta l4proto udp"]
        self.lan.block(self.random.choice([*matches, "numgen random mod 2 == 0"]))
        time.sleep(self.fault_seconds())
        self.lan.unblock()

    def flap(self) -> None:
        name = self.any_daemon().host.name
        self.lan.switch.ip(f"link set dev {name} down")
        time.sleep(self.fault_seconds())
        self.lan.switch.ip(f"link set dev {name} up")

    def replug(self) -> None:
        host = self.any_daemon().host
        host.ip("link del eth0")
        self.lan.plug_eth0(host)

    def stall(self) -> None:
        stall([self.any_daemon().process.pid], self.fault_seconds())

    def cut_while_stalled(self) -> None:
        """Cuts the Active off while only the first Backup's kernel can act."""
        with stalled([self.daemons[0].process.pid]):
            self.lan.cut("b")
            time.sleep(self.fault_seconds() / 2)
            self.lan.heal("b")
            time.sleep(self.fault_seconds() / 2)

    def end(self) -> None:
        """Kills, restarts or stops a daemon by signal, and starts it again after a delay."""
        daemon = self.restartable_daemon()
        daemon.end(self.random.choice([signal.SIGKILL, signal.SIGUSR2, signal.SIGTERM]))
        time.sleep(self.fault_seconds())
        daemon.start()

    def reload(self) -> None:
        """Reloads with an extra router, then a truncated file, then the original."""
        daemon = self.any_daemon()
        config = self.configs[daemon.host.name]
        daemon.reload(config + router_table(vrid=7, addresses=["198.51.100.7"], priority=255))
        with contextlib.suppress(RuntimeError):
            daemon.reload(config[:-9])
        daemon.reload(config)

    def meddle(self) -> None:
        """Changes the host's network configuration, as an operator or another program might."""
        commands = [
            f"ip address del {VIP4}/24 dev eth0",
            f"ip address add {VIP6}/64 dev eth0 nodad",
            "ip neighbor flush dev eth0",
            "ip link del vrrp-xdp0",
            "tc qdisc del dev eth0 clsact",
            "tc qdisc replace dev eth0 root tbf rate 1gbit burst 1m latency 10ms",
            "tc qdisc del dev eth0 root",
        ]
        self.any_daemon().host.attempt(*self.random.choice(commands).split())

    def flood(self) -> None:
        make_frames = self.random.choice(list(FLOODS.values()))
        flood(
            self.client, make_frames(self.client, [d.host for d in self.daemons]), 1
        ).communicate()


# The soak's report counts the faults under these method names.
FAULTS: list[Callable[[RouterGroup], None]] = [
    RouterGroup.cut,
    RouterGroup.block,
    RouterGroup.flap,
    RouterGroup.replug,
    RouterGroup.stall,
    RouterGroup.cut_while_stalled,
    RouterGroup.end,
    RouterGroup.reload,
    RouterGroup.meddle,
    RouterGroup.flood,
]
