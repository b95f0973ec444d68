"""Counts false failovers at a BFD interval of 250 µs, on an idle machine and on a busy one."""

import sys
import time
from functools import partial

from lab.common.report import print_table
from lab.daemons.pair import VrrpXdpPair, settled
from lab.traffic.load import keep_busy

SECONDS = 60


def false_failovers(is_busy: bool) -> int:
    with settled(partial(VrrpXdpPair, attach="tc", interval="250us")) as (lan, pair):
        if is_busy:
            keep_busy(lan.switch, SECONDS)
        before = len(pair.takeovers())
        time.sleep(SECONDS)
        return len(pair.takeovers()) - before


def measure() -> dict[str, int]:
    print("Counting false failovers at 250 µs × 3", file=sys.stderr)
    return {"idle": false_failovers(False), "every core busy": false_failovers(True)}


def report(results: dict[str, int]) -> None:
    heading = ["sbfd, 250 µs × 3", f"false failovers in {SECONDS} s"]
    print_table([heading, *([load, str(count)] for load, count in results.items())])
