"""Injects random faults under CPU load, and checks that each ends with exactly one Active.

Meanwhile, pairs of routers that get no faults count false failovers.
"""

import argparse
import collections
import contextlib
import itertools
import sys
import time
from dataclasses import dataclass, field
from typing import Optional

from lab.common.report import machine, print_table
from lab.daemons.pair import DETECTORS, VrrpXdpPair, settle
from lab.daemons.vrrp_xdp import Usage
from lab.soak.faults import FAULTS, RouterGroup
from lab.topology.lan import new_lan
from lab.traffic.load import keep_busy

INTERVALS = ("1ms", "3.3ms", "10ms")
HEAP_SLACK_BYTES = 300_000
# The detector, whether there is a virtual MAC, and the number of routers.
GROUPS = (
    ("sbfd", True, 2),
    ("sbfd", True, 3),
    ("p2p", True, 3),
    ("p2p", False, 3),
    ("p2mp", True, 3),
)


@dataclass
class Record:
    """The results of one group. `usage` has its first daemon's resource use after each fault."""

    faults: collections.Counter[str] = field(default_factory=collections.Counter)
    usage: list[Usage] = field(default_factory=list)
    kernel_takeovers: set[Optional[str]] = field(default_factory=set)  # By the time of the verdict.

    def minima(self, quantity: str) -> tuple[int, int]:
        """Returns the lowest value in the second quarter of the run, and in the last quarter.

        The first quarter is ignored, because the daemon is still warming up.
        """
        values = [getattr(usage, quantity) for usage in self.usage]
        quarter = max(len(values) // 4, 1)
        return min(values[quarter:][:quarter] or values), min(values[-quarter:])

    def has_no_leak(self) -> bool:
        # A link's socket for Neighbor Advertisements is opened by the first question that needs it,
        # so a link that was just created anew has one descriptor less.
        slack = {"heap_bytes": HEAP_SLACK_BYTES, "descriptors": 1, "map_entries": 0}
        return all(self.minima(q)[1] <= self.minima(q)[0] + slack[q] for q in slack)


def inject_fault(group: RouterGroup, record: Record) -> None:
    """Applies one random fault and waits for recovery. Prints the daemons' logs on failure."""
    fault = group.random.choice(FAULTS)
    try:
        fault(group)
        group.await_one_owner()
    except Exception:
        for daemon in group.daemons:
            lines = daemon.log().splitlines()[-25:]
            print(f"--- {daemon.host.name}, after {fault.__name__}", *lines, sep="\n")
        raise
    record.faults[fault.__name__] += 1
    record.kernel_takeovers.add(group.last_kernel_takeover())
    record.usage.append(group.daemons[0].usage())


def report(records: dict[str, Record], false: dict[tuple[str, str], int], hours: float) -> None:
    print(f"\n{machine()}; {hours * 60:.1f} minutes")
    quantities = ("heap_bytes", "descriptors", "map_entries")
    print_table(
        [["", "faults, each ending with one owner", "with a takeover in the kernel", *quantities]]
        + [
            [name, str(r.faults.total()), str(len(r.kernel_takeovers - {None}))]
            + ["{} to {}".format(*r.minima(q)) for q in quantities]
            for name, r in records.items()
        ]
    )
    print(dict(sum((record.faults for record in records.values()), collections.Counter[str]())))
    print_table(
        [["false failovers an hour", *INTERVALS]]
        + [
            [detect, *(f"{false[detect, i] / hours:.0f} ({false[detect, i]})" for i in INTERVALS)]
            for detect in DETECTORS
        ]
    )


def soak(minutes: float, seed: int) -> bool:
    with contextlib.ExitStack() as stack:
        pairs = {
            (detect, interval): VrrpXdpPair(
                stack.enter_context(new_lan()), "tc", interval, detect=detect
            )
            for detect in DETECTORS
            for interval in INTERVALS
        }
        groups = {
            f"{size} × {detect}, {'virtual' if virtual else 'own'} MAC": RouterGroup(
                stack.enter_context(new_lan()), detect, virtual, size, seed + number
            )
            for number, (detect, virtual, size) in enumerate(GROUPS)
        }
        for pair in pairs.values():
            settle(pair)
        for group in groups.values():
            group.await_one_owner()
        records = {name: Record() for name in groups}
        before = {key: len(pair.takeovers()) for key, pair in pairs.items()}

        start = time.monotonic()
        keep_busy(next(iter(groups.values())).lan.switch, minutes * 60)
        for name in itertools.cycle(groups):
            inject_fault(groups[name], records[name])
            if time.monotonic() > start + minutes * 60 and all(r.usage for r in records.values()):
                break

        hours = (time.monotonic() - start) / 3600
        false = {
            key: list(itertools.islice(pair.takeovers(), before[key], None))
            for key, pair in pairs.items()
        }
    for key, lines in false.items():
        for line in lines[:5]:
            print(*key, line)
    report(records, {key: len(lines) for key, lines in false.items()}, hours)
    return all(record.has_no_leak() for record in records.values())


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="how long (default 30)")
    parser.add_argument("--seed", type=int, default=1, help="chooses the faults (default 1)")
    options = parser.parse_args()
    if not soak(options.minutes, options.seed):
        sys.exit("a daemon's memory, descriptors or map entries grew")


if __name__ == "__main__":
    main()
