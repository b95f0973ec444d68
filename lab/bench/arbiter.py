"""Measures what an arbiter costs: the outage of a cut and of a drain, and the arbiter's own CPU."""

import statistics
import sys
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable

from lab.bench.handover import measure_drains
from lab.bench.outage import measure_cuts
from lab.common.report import print_table
from lab.common.wait import wait_for
from lab.daemons.arbiter import Arbiter, ArbitratedPair, has_every_vote
from lab.daemons.pair import VrrpXdpPair, pair_with
from lab.daemons.scale_pair import configuration
from lab.daemons.vrrp_xdp import Daemon, peak_resident_bytes
from lab.topology.lan import Lan, new_lan
from lab.topology.multi_lan import MultiLan, virtual_routers

LANS, VRIDS, SECONDS = 4, 250, 10
ARBITER = "2001:db8:ffff::9"
CASES: dict[str, Callable[[Lan], VrrpXdpPair]] = {
    "no arbiter": pair_with("sbfd"),
    "arbiter": ArbitratedPair,
    "arbiter, own MAC": partial(ArbitratedPair, virtual_mac=False),
}


@dataclass
class Load:
    routers: int
    sessions: int
    percent_of_a_core: float
    resident_bytes: int


@dataclass
class Results:
    cuts: dict[str, list[float]]  # Milliseconds, as are the drains.
    drains: dict[str, list[float]]
    loads: list[Load]


def _cpu_seconds(pid: int) -> float:
    """Includes the kernel's work of delivering what the arbiter sends."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def measure_load(sessions: int) -> Load:
    """Routers whose leases differ do not share a session, which stands in for many hosts."""
    routers = virtual_routers(LANS, VRIDS, (6,))
    with new_lan() as lan:
        network = MultiLan(lan, routers)
        third = lan.host("arbiter", 9, plugged=False)
        lan.add_segment("votes")
        for host in (network.a, network.b, third):
            lan.plug(host, "votes", "votes", f"2001:db8:ffff::{host.number}/120")
        arbiter = Arbiter(third)

        def start(name: str, priority: int) -> Daemon:
            tables = (
                configuration([router], priority=priority, arbiter=ARBITER, arbiter_lease=lease)
                for number, router in enumerate(routers)
                for lease in [f"{70_000 + number % (sessions // 2)}us"]
            )
            return Daemon(getattr(network, name), "".join(tables))

        active = start("a", 150)
        start("b", 100)

        def is_ready() -> bool:
            time.sleep(1)  # Reading the status of so many routers takes a while.
            return has_every_vote(active)

        wait_for(is_ready, "every router to have every vote", timeout=60)
        before, started = _cpu_seconds(arbiter.process.pid), time.monotonic()
        time.sleep(SECONDS)
        share = (_cpu_seconds(arbiter.process.pid) - before) / (time.monotonic() - started)
        status = arbiter.status()
        held = sum(router["has_vote"] for router in status["routers"])
        memory = peak_resident_bytes(arbiter.process.pid)
        return Load(held, status["arbiter"]["sessions"], 100 * share, memory)


def measure(count: int) -> Results:
    print("Measuring the arbiter", file=sys.stderr)
    return Results(
        {name: measure_cuts(make, count).outage for name, make in CASES.items()},
        {name: measure_drains(make) for name, make in CASES.items()},
        [measure_load(sessions) for sessions in (2, 100)],
    )


def report(results: Results) -> None:
    def cells(runs: list[float]) -> list[str]:
        return [f"{statistics.median(runs):.2f} ms", f"{max(runs):.2f} ms"]

    print_table(
        [["", "median outage after a cut", "longest", "median outage of a drain", "longest"]]
        + [[name, *cells(results.cuts[name]), *cells(results.drains[name])] for name in CASES]
    )
    print_table(
        [["virtual routers", "sessions", "arbiter's share of a core", "its peak memory"]]
        + [
            [
                str(load.routers),
                str(load.sessions),
                f"{load.percent_of_a_core:.1f}%",
                f"{load.resident_bytes / 1e6:.1f} MB",
            ]
            for load in results.loads
        ]
    )
