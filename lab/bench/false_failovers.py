"""Counts false failovers while a daemon is stopped or starved of CPU, and measures peak memory."""

import contextlib
import sys
from dataclasses import dataclass
from functools import partial
from typing import Callable

from lab.common.report import print_table
from lab.daemons.pair import DETECTORS, PEERS, MakePair, Pair, VrrpXdpPair, settle, settled
from lab.daemons.vrrp_xdp import peak_resident_bytes
from lab.topology.lan import Lan
from lab.traffic.capture import Capture
from lab.traffic.load import hog_every_core, stall

VRRP_XDP_CASES: dict[str, MakePair] = {
    "sbfd, XDP, 3.3 ms × 3": partial(VrrpXdpPair, attach="xdp", interval="3.3ms"),
} | {
    f"{detect}, 3.3 ms × 3": partial(VrrpXdpPair, attach="tc", interval="3.3ms", detect=detect)
    for detect in DETECTORS
}
STALLS = 20
STALL_SECONDS = 0.1
HOG_SECONDS = 10
HOG_PRIORITIES = (50, 99)


@dataclass
class Figures:
    """The counts are of trials in which the Backup took over although the Active was alive."""

    active_stalled: int
    backup_stalled: int
    hogged: int
    resident_mb: float


def causes_failover(lan: Lan, pair: Pair, disturb: Callable[[], None]) -> bool:
    """Runs `disturb`, and returns whether b advertised as the Active at any time."""
    with contextlib.closing(Capture(lan)) as capture:
        disturb()
        settle(pair)
        return any(frame.port == "b" and frame.is_ipv4_advert() for frame in capture.frames())


def measure_pair(make: MakePair) -> Figures:
    with settled(make) as (lan, pair):
        stalled = [
            sum(
                causes_failover(lan, pair, partial(stall, pair.pids(host), STALL_SECONDS))
                for _ in range(STALLS)
            )
            for host in (pair.a, pair.b)
        ]
        hogged = sum(
            causes_failover(lan, pair, partial(hog_every_core, lan.switch, HOG_SECONDS, priority))
            for priority in HOG_PRIORITIES
        )
        resident = max(sum(map(peak_resident_bytes, pair.pids(host))) for host in (pair.a, pair.b))
    return Figures(stalled[0], stalled[1], hogged, resident / 1e6)


def measure() -> dict[str, Figures]:
    results = {}
    for name, make in (VRRP_XDP_CASES | PEERS).items():
        print(f"Stalling and starving: {name}", file=sys.stderr)
        results[name] = measure_pair(make)
    return results


def report(results: dict[str, Figures]) -> None:
    print_table(
        [["false failovers", "Active stopped", "Backup stopped", "CPU hogs", "peak resident"]]
        + [
            [
                name,
                f"{s.active_stalled} of {STALLS}",
                f"{s.backup_stalled} of {STALLS}",
                f"{s.hogged} of {len(HOG_PRIORITIES)}",
                f"{s.resident_mb:.1f} MB",
            ]
            for name, s in results.items()
        ]
    )
