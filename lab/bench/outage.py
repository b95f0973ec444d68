"""Measures the outage and takeover time of one virtual router when its Active is disconnected."""

import contextlib
import statistics
import sys
import time
from dataclasses import dataclass, field
from functools import partial

from lab.common.report import print_table
from lab.common.wait import wait_for
from lab.daemons.pair import DETECTORS, PEERS, MakePair, Pair, VrrpXdpPair, settle, settled
from lab.daemons.vrrp_xdp import epoch_seconds
from lab.topology.lan import VIP4, Host, Lan
from lab.traffic.capture import Capture
from lab.traffic.pinger import Pinger

VRRP_XDP_CASES: dict[str, MakePair] = {
    "sbfd, XDP, 250 µs × 3": partial(VrrpXdpPair, attach="xdp", interval="250us"),
    "sbfd, 250 µs × 3": partial(VrrpXdpPair, attach="tc", interval="250us"),
    "sbfd, XDP, 1 ms × 3": partial(VrrpXdpPair, attach="xdp", interval="1ms"),
} | {
    f"{detect}, {ms} ms × 3": partial(VrrpXdpPair, attach="tc", interval=f"{ms}ms", detect=detect)
    for ms in (1, 10)
    for detect in DETECTORS
}


@dataclass
class Cuts:
    """Milliseconds, one value for each cut."""

    outage: list[float] = field(default_factory=list)
    allowed: list[float] = field(default_factory=list)  # Detection time plus one interval.
    detection_to_wire: list[float] = field(default_factory=list)
    takeover_timer_to_wire: list[float] = field(default_factory=list)


def await_slow_takeover(pair: Pair) -> None:
    """Waits for a late takeover and reports it. The sample still counts in the results."""
    wait_for(lambda: pair.serves(pair.b), "b to take over")
    time.sleep(0.05)
    why = pair.backup.router()["last_transition"] if isinstance(pair, VrrpXdpPair) else ""
    print("  b had not taken over 150 ms after a cut", why, file=sys.stderr)


def cut_once(lan: Lan, pair: Pair, client: Host, cuts: Cuts) -> None:
    if isinstance(pair, VrrpXdpPair):
        (session,) = pair.backup.router()["bfd"]
        cuts.allowed.append(session["interval_us"] * (session["multiplier"] + 1) / 1000)
    with contextlib.closing(Capture(lan)) as capture:
        pinger = Pinger(client, VIP4)
        lan.cut("a")
        time.sleep(0.15)
        if not pair.serves(pair.b):
            await_slow_takeover(pair)
        silence = pinger.stop()
        announced = capture.announced_at("b")
    cuts.outage.append(silence.length * 1000)
    takeover = pair.backup.router()["last_transition"] if isinstance(pair, VrrpXdpPair) else {}
    if "detected_at" in takeover:
        delay = (announced - epoch_seconds(takeover["detected_at"])) * 1000
        cuts.detection_to_wire.append(delay)
        cuts.takeover_timer_to_wire.append(delay - takeover["skew_us"] / 1000)
    lan.heal("a")
    settle(pair)
    client.ip("neighbor flush dev eth0")  # Without a virtual MAC, the cache may still hold b's.


def measure_cuts(make: MakePair, count: int) -> Cuts:
    cuts = Cuts()
    with settled(make) as (lan, pair):
        client = lan.host("client", 10)
        for _ in range(count):
            cut_once(lan, pair, client, cuts)
    return cuts


def measure(count: int) -> dict[str, Cuts]:
    results = {}
    for name, make in (VRRP_XDP_CASES | PEERS).items():
        print(f"Cutting off the Active: {name}", file=sys.stderr)
        results[name] = measure_cuts(make, count)
    return results


def report(cuts: dict[str, Cuts]) -> None:
    def median(values: list[float]) -> str:
        return f"{statistics.median(values):.2f} ms" if values else ""

    best_peer = min(statistics.median(cuts[name].outage) for name in PEERS)
    print_table(
        [
            [
                "",
                "cuts",
                "median outage",
                "detection + interval",
                "longest",
                "better peer / this",
                "detection to wire",
                "takeover timer to wire",
            ]
        ]
        + [
            [
                name,
                str(len(c.outage)),
                median(c.outage),
                median(c.allowed),
                f"{max(c.outage):.2f} ms",
                f"{best_peer / statistics.median(c.outage):.1f}",
                median(c.detection_to_wire),
                median(c.takeover_timer_to_wire),
            ]
            for name, c in cuts.items()
        ]
    )
