"""Counts false failovers at the shortest BFD intervals, on an idle machine and on a busy one."""

import sys
import time
from functools import partial

from lab.common.report import print_table
from lab.daemons.pair import VrrpXdpPair, settled
from lab.traffic.load import keep_busy

SECONDS = 60


def false_failovers(interval: str, is_busy: bool) -> int:
    with settled(partial(VrrpXdpPair, attach="tc", interval=interval)) as (lan, pair):
        if is_busy:
            keep_busy(lan.switch, SECONDS)
        before = len(pair.takeovers())
        time.sleep(SECONDS)
        return len(pair.takeovers()) - before


def measure() -> dict[str, int]:
    print("Counting false failovers at 100 and 250 µs × 3", file=sys.stderr)
    return {
        f"{us} µs × 3, {load}": false_failovers(f"{us}us", load != "idle")
        for us in (100, 250)
        for load in ("idle", "every core busy")
    }


def report(results: dict[str, int]) -> None:
    heading = ["sbfd", f"false failovers in {SECONDS} s"]
    print_table([heading, *([load, str(count)] for load, count in results.items())])
