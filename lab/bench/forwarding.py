"""Measures how long traffic through one virtual router stops when its Active is disconnected."""

import contextlib
import statistics
import sys
import time
from functools import partial
from typing import Callable, ContextManager, Iterator

from lab.common.report import print_table
from lab.common.wait import wait_for
from lab.daemons.pair import PEERS, MakePair, Pair, VrrpXdpPair, settle, settled
from lab.daemons.released import released_binary
from lab.topology.gateway import route_through_vip
from lab.traffic.load import rtnl_lock_held, stalled
from lab.traffic.pinger import Pinger

STALL_SECONDS = 0.8
HINDERED_CUTS = 5
FRR = "FRR vrrpd, 10 ms adverts"


@contextlib.contextmanager
def nothing_else(_: Pair) -> Iterator[None]:
    yield
    time.sleep(0.1)


@contextlib.contextmanager
def backup_stopped(pair: Pair) -> Iterator[None]:
    with stalled(pair.pids(pair.b)):
        yield
        time.sleep(STALL_SECONDS)


Hindrance = Callable[[Pair], ContextManager[None]]
HINDRANCES: dict[str, Hindrance] = {
    "Backup stopped": backup_stopped,
    "RTNL lock held": lambda _: rtnl_lock_held(),
}


def outages(make: MakePair, count: int, hindrance: Hindrance = nothing_else) -> list[float]:
    """Returns milliseconds. Each cut is made during the hindrance."""
    samples = []
    with settled(make) as (lan, pair):
        client = lan.host("client", 10)
        target = route_through_vip(lan, client, [pair.a, pair.b])
        time.sleep(0.5)  # A new Backup has yet to learn that it is the only one.
        for _ in range(count):
            pinger = Pinger(client, target, "50us")
            if hindrance is not nothing_else:
                pinger.keep_to_first_cpu()
            with hindrance(pair):
                lan.cut("a")
            wait_for(lambda: pair.serves(pair.b), "b to take over")
            time.sleep(0.02)
            samples.append(pinger.stop().length * 1000)
            lan.heal("a")
            settle(pair)
            client.ip("neighbor flush dev eth0")
    return samples


def measure(count: int) -> dict[str, list[float]]:
    today = partial(VrrpXdpPair, attach="tc")
    released = partial(today, binary=released_binary(is_optimised=True))
    cases: dict[str, MakePair] = {
        "sbfd, 100 µs × 3": partial(today, interval="100us"),
        "sbfd, 250 µs × 3": partial(today, interval="250us"),
        "0119421: sbfd, 250 µs × 3": partial(released, interval="250us"),
        "sbfd, 10 ms × 3": partial(today, interval="10ms"),
        "p2p, 10 ms × 3": partial(today, interval="10ms", detect="p2p"),
        "0119421: sbfd, 10 ms × 3": partial(released, interval="10ms"),
    } | PEERS
    results = {}
    for name, make in cases.items():
        print(f"Forwarding through a cut: {name}", file=sys.stderr)
        results[name] = outages(make, count)
        if "sbfd, 10 ms" in name or name in PEERS:
            for what, hindrance in HINDRANCES.items():
                results[f"{name}, {what}"] = outages(make, min(count, HINDERED_CUTS), hindrance)
    return results


def report(results: dict[str, list[float]]) -> None:
    medians = {name: statistics.median(samples) for name, samples in results.items()}
    print_table(
        [["forwarding", "cuts", "median outage", "longest", "FRR / this"]]
        + [
            [name, str(len(samples)), f"{medians[name]:.2f} ms", f"{max(samples):.2f} ms"]
            + [f"{medians[FRR] / medians[name]:.1f}"]
            for name, samples in results.items()
        ]
    )
