"""Counts takeovers under steady loss between the routers, and then times a real cut under it."""

import contextlib
import statistics
import sys
import time
from dataclasses import dataclass

from lab.common.report import print_table
from lab.daemons.pair import DETECTORS, VrrpXdpPair, settle, settled
from lab.topology.faults import lose_between_routers
from lab.topology.lan import VIP4, VIP6, Lan

PERCENT = 5
CUTS = 5


@dataclass
class Result:
    seconds: int
    takeovers: int
    near_misses: int
    longest_silence_ms: float
    takeover_ms: list[float]  # From the last packet heard until the addresses were announced.


def time_a_cut(lan: Lan, pair: VrrpXdpPair) -> float:
    pair.backup.wait("backup", protected=True)
    lan.cut("a")
    takeover = pair.backup.wait("active")["last_transition"]
    lan.heal("a")
    settle(pair)
    return float(takeover["detection_us"] + takeover["takeover_us"]) / 1000


def measure(seconds: int) -> dict[str, Result]:
    """All pairs run at the same time, each on a LAN of its own."""
    print(f"Losing {PERCENT}% each way for {seconds} s", file=sys.stderr)
    with contextlib.ExitStack() as stack:
        pairs = {}
        for detect in DETECTORS:
            for family, address in ((4, f"{VIP4}/24"), (6, f"{VIP6}/64")):

                def make(lan: Lan) -> VrrpXdpPair:
                    return VrrpXdpPair(lan, "tc", "10ms", detect=detect, addresses=[address])

                pairs[f"{detect}, IPv{family}"] = stack.enter_context(settled(make))
        for lan, _ in pairs.values():
            lose_between_routers(lan, PERCENT)
        time.sleep(seconds)

        results = {}
        for name, (lan, pair) in pairs.items():
            takeovers = pair.takeovers()
            print(*takeovers, sep="\n", end="\n" if takeovers else "", file=sys.stderr)
            session = pair.backup.wait("backup", protected=True)["bfd"][0]
            silence_ms = session["longest_silence_us"] / 1000
            results[name] = Result(seconds, len(takeovers), session["near_misses"], silence_ms, [])
        for name, (lan, pair) in pairs.items():
            results[name].takeover_ms = [time_a_cut(lan, pair) for _ in range(CUTS)]
    return results


def report(results: dict[str, Result]) -> None:
    rows = [["10 ms × 3", "seconds", "takeovers", "near misses", "longest silence", "a real cut"]]
    for name, r in results.items():
        times = [f"{r.longest_silence_ms:.1f} ms", f"{statistics.median(r.takeover_ms):.1f} ms"]
        rows.append([name, str(r.seconds), str(r.takeovers), str(r.near_misses), *times])
    print_table(rows)
