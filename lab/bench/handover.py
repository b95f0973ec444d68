"""Measures the outage of a planned handover: `vrrp-xdp drain`, and stopping keepalived."""

import statistics
import sys
import time
from typing import Callable

from lab.common.report import print_table
from lab.common.wait import wait_for
from lab.daemons.keepalived import Keepalived
from lab.daemons.pair import VrrpXdpPair, pair_with, settle, settled
from lab.topology.lan import VIP4, Lan, new_lan
from lab.traffic.pinger import Pinger

DRAINS = 10
STOPS = 3
KEEPALIVED = "keepalived, SIGTERM"
CASES = {
    "drain, sbfd": ("sbfd", True),
    "drain, sbfd, own MAC": ("sbfd", False),
    "drain, p2p": ("p2p", True),
    "drain, p2mp": ("p2mp", True),
    "drain, no BFD, own MAC": ("none", False),
}


def measure_drains(make: Callable[[Lan], VrrpXdpPair]) -> list[float]:
    silences = []
    with settled(make) as (lan, pair):
        client = lan.host("client", 10)
        for _ in range(DRAINS):
            pinger = Pinger(client, VIP4)
            pair.active.cli("drain")
            time.sleep(0.05)
            silences.append(pinger.stop().length * 1000)
            pair.active.cli("resume")
            settle(pair)
    return silences


def stop_keepalived() -> float:
    with new_lan() as lan:
        active = Keepalived(lan.host("a", 1), Keepalived.instance(150))
        backup = Keepalived(lan.host("b", 2), Keepalived.instance(100))
        wait_for(lambda: active.serves() and not backup.serves(), "a to serve")
        pinger = Pinger(lan.host("client", 10), VIP4)
        time.sleep(1.1)  # Long enough for b to receive an advert from a.
        active.process.terminate()
        wait_for(backup.serves, "b to serve")
        time.sleep(0.05)
        return pinger.stop().length * 1000


def measure() -> dict[str, list[float]]:
    """Returns the longest gap in the client's replies in each handover, in milliseconds."""
    print("Handing over", file=sys.stderr)
    results = {name: measure_drains(pair_with(*case)) for name, case in CASES.items()}
    results[KEEPALIVED] = [stop_keepalived() for _ in range(STOPS)]
    return results


def report(results: dict[str, list[float]]) -> None:
    peer = statistics.median(results[KEEPALIVED])
    rows = [["handover", "runs", "median longest silence", "longest", "keepalived / this"]]
    for name, runs in results.items():
        median = statistics.median(runs)
        cells = [f"{median:.2f} ms", f"{max(runs):.2f} ms", f"{peer / median:.0f}"]
        rows.append([name, str(len(runs)), *cells])
    print_table(rows)
