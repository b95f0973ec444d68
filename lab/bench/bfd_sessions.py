"""Measures the CPU use and stability of 1,000 BFD sessions between two hosts.

Each session has its own pair of addresses.
"""

import os
import re
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Callable, Optional

from lab.bench.cpu import busy_percent
from lab.bench.pauses import SHORTEST_MS, PauseMonitor
from lab.common.report import print_table, spread
from lab.common.wait import wait_for
from lab.daemons.bird import Bird
from lab.daemons.frr import Frr
from lab.daemons.released import released_binary
from lab.daemons.vrrp_xdp import Daemon, router_table, table
from lab.topology.lan import Host, Lan, new_lan

SESSIONS = 1000
INTERVAL_MS = 10
SAMPLE_SECONDS = 10
CHECKS_PER_ROUTER = 250
PEER_SECONDS = 30
# The speed of a shared machine can halve within minutes, so the two releases take turns.
TURNS = 5


def address(number: int, session: int) -> str:
    return f"2001:db8:1:{session:x}::{number}"


def endpoints(host: Host, count: int) -> list[tuple[str, str]]:
    """Returns each session's local and remote address."""
    return [(address(host.number, n), address(3 - host.number, n)) for n in range(1, count + 1)]


def connect(lan: Lan, count: int) -> tuple[Host, Host]:
    """Joins two hosts directly with a veth pair, so that no switch adds to the CPU use."""
    a, b = lan.host("a", 1, plugged=False), lan.host("b", 2, plugged=False)
    a.ip(f"link add eth0 address {a.mac} type veth peer eth0 address {b.mac} netns {b.path}")
    for host in (a, b):
        host.ip("link set eth0 up", f"address add {host.ipv4}/24 dev eth0")
    add_endpoints(a, b, count)
    return a, b


def add_endpoints(a: Host, b: Host, count: int) -> None:
    for host, other in ((a, b), (b, a)):
        host.ip(*(f"address add {own}/64 dev eth0" for own, _ in endpoints(host, count)))
        permanent = f"dev eth0 lladdr {other.mac} nud permanent"
        host.ip(*(f"neighbor add {peer} {permanent}" for _, peer in endpoints(host, count)))


def move_pacer(host: Host, core: int) -> None:
    """A pacer stays on the core that last handled its token, so RPS is needed only for a moment."""
    mask = ",".join([f"{1 << core % 32:x}", *["00000000"] * (core // 32)])
    rps = "/sys/class/net/vrrp-xdp1/queues/rx-0/rps_cpus"
    script = f"mount -t sysfs sysfs /sys && echo {mask} >{rps} && sleep 0.5 && echo 0 >{rps}"
    host.run("unshare", "--mount", "sh", "-c", script)


class Speaker:
    """A BFD daemon that can count its sessions that are Up, and how often they went Down."""

    def up(self) -> int:
        raise NotImplementedError

    def flaps(self) -> int:
        raise NotImplementedError


class VrrpXdpSpeaker(Speaker):
    """Each session is a `bfd` check. Routers are added because only a tracked check runs."""

    def __init__(
        self,
        host: Host,
        count: int,
        interval_ms: int = INTERVAL_MS,
        multiplier: int = 3,
        binary: Optional[Path] = None,
    ) -> None:
        peers = [peer for _, peer in endpoints(host, count)]
        timing = {"bfd_interval": f"{interval_ms}ms", "bfd_multiplier": multiplier, "weight": -1}
        config = "".join(table("check", name=peer, bfd=peer, **timing) for peer in peers)
        for vrid, first in enumerate(range(0, count, CHECKS_PER_ROUTER), 1):
            checks = peers[first:][:CHECKS_PER_ROUTER]
            config += router_table(vrid=vrid, addresses=[f"203.0.113.{vrid}"], checks=checks)
        self.daemon = Daemon(host, config, binary=binary)

    def up(self) -> int:
        return sum(check["state"] == "passing" for check in self.daemon.status()["checks"])

    def flaps(self) -> int:
        return sum(int(check["failures"]) for check in self.daemon.status()["checks"])


class BirdSpeaker(Speaker):
    def __init__(self, host: Host, count: int) -> None:
        neighbors = {peer: f"local {own}" for own, peer in endpoints(host, count)}
        self._bird = Bird(host, neighbors, INTERVAL_MS)
        self._log = host.directory / "bird.log"

    def up(self) -> int:
        return self._bird.sessions().count(" Up ")

    def flaps(self) -> int:
        return self._log.read_text().count("from Up to")


class FrrSpeaker(Speaker):
    def __init__(self, host: Host, count: int) -> None:
        timing = f"  receive-interval {INTERVAL_MS}\n  transmit-interval {INTERVAL_MS}\n"
        peers = (
            f" peer {peer} local-address {own}\n{timing}" for own, peer in endpoints(host, count)
        )
        self._frr = Frr(host, "bfdd", "bfd\n" + "".join(peers))

    def up(self) -> int:
        return len(re.findall(r" up\s", self._frr.ask("show bfd peers brief")))

    def flaps(self) -> int:
        counters = self._frr.ask("show bfd peers counters")
        return sum(map(int, re.findall(r"Session down events: (\d+)", counters)))


@dataclass
class Figures:
    seconds: int = 0
    cpu_percent: list[float] = field(default_factory=list)
    up: Optional[int] = None  # Sessions that are Up at the end.
    flaps: Optional[int] = None
    by_turn: list[float] = field(default_factory=list)  # The median of cpu_percent in each turn.
    pauses_ms: list[float] = field(default_factory=list)  # Pauses of the whole machine.
    failure: Optional[str] = None


def measure_speakers(speakers: list[Speaker], idle: float, seconds: int, figures: Figures) -> None:
    def all_are_up() -> bool:
        time.sleep(1)
        return speakers[0].up() == SESSIONS

    try:
        wait_for(all_are_up, "every session to be Up at once", timeout=40)
    except TimeoutError as error:
        figures.failure = str(error)
    # Chance would decide whether the two pacers share a core, which alters the CPU use by a third.
    for speaker, core in zip(speakers, sorted(os.sched_getaffinity(0))):
        if isinstance(speaker, VrrpXdpSpeaker):
            move_pacer(speaker.daemon.host, core)
    time.sleep(3)  # Sessions start at a slow rate. Let them reach the configured one.
    before = sum(speaker.flaps() for speaker in speakers)
    count = max(seconds // SAMPLE_SECONDS, 1)
    samples = [busy_percent(SAMPLE_SECONDS) - idle for _ in range(count)]
    figures.seconds += count * SAMPLE_SECONDS
    figures.cpu_percent += samples
    figures.by_turn.append(statistics.median(samples))
    figures.flaps = (figures.flaps or 0) + sum(speaker.flaps() for speaker in speakers) - before
    figures.up = speakers[0].up()


def take_turn(make: Callable[[Host, int], Speaker], seconds: int, figures: Figures) -> None:
    with new_lan() as lan:
        hosts = connect(lan, SESSIONS)
        time.sleep(2)  # Let the new addresses finish joining their multicast groups.
        monitor = PauseMonitor(hosts[0])
        idle = busy_percent(3)
        try:
            measure_speakers([make(host, SESSIONS) for host in hosts], idle, seconds, figures)
        except (RuntimeError, subprocess.TimeoutExpired) as error:
            figures.failure = f"it stopped answering: {error}"[:100]
        figures.pauses_ms += monitor.finish()


def measure(seconds: int) -> dict[str, Figures]:
    released = partial(VrrpXdpSpeaker, binary=released_binary(is_optimised=True))
    releases: list[tuple[str, Callable[[Host, int], Speaker], int]] = [
        ("vrrp-xdp", VrrpXdpSpeaker, seconds // TURNS),
        ("0119421", released, PEER_SECONDS // TURNS),
    ]
    peers = [("BIRD", BirdSpeaker, PEER_SECONDS), ("FRR bfdd", FrrSpeaker, PEER_SECONDS)]
    results: dict[str, Figures] = {}
    for name, make, length in (*releases * TURNS, *peers):
        print(f"{SESSIONS} BFD sessions: {name}", file=sys.stderr)
        take_turn(make, length, results.setdefault(name, Figures()))
    return results


def report(results: dict[str, Figures]) -> None:
    heading = f"{SESSIONS} sessions, {INTERVAL_MS} ms x 3"
    pauses = f"the machine's pauses over {SHORTEST_MS} ms: median, maximum (count)"
    print_table(
        [[heading, "seconds", "CPU: median, maximum (runs)", "flaps", "Up at end", pauses, "note"]]
        + [
            [name, str(f.seconds), spread(f.cpu_percent, "%"), str(f.flaps), str(f.up)]
            + [spread(f.pauses_ms), f.failure or ""]
            for name, f in results.items()
        ]
    )
    turns = zip(results["vrrp-xdp"].by_turn, results["0119421"].by_turn)
    print("\nCPU, vrrp-xdp ÷ 0119421, in each turn:", *(f"{a / b:.2f}" for a, b in turns))
