"""Outage, takeover time, false failovers and memory, beside keepalived and FRR in one run."""

import argparse
import contextlib
import json
import statistics
import sys
import time
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Callable

from . import endurance, handover
from .capture import Capture
from .contenders import FrrPair, KeepalivedPair, Ours, Pair, settle, settled
from .daemon import peak_resident_bytes, seconds
from .lan import VIP4, Host, Lan
from .pinger import Pinger
from .report import machine, print_table
from .stress import hog_every_core, stall
from .wait import wait_for

MakePair = Callable[[Lan], Pair]

PEERS: dict[str, MakePair] = {
    "keepalived, 10 ms adverts": KeepalivedPair,
    "FRR vrrpd, 10 ms adverts": FrrPair,
}
OURS: dict[str, MakePair] = {
    "vrrp-xdp, XDP, 1 ms x 3": partial(Ours, attach="xdp", interval="1ms"),
    "vrrp-xdp, TC, 1 ms x 3": partial(Ours, attach="tc", interval="1ms"),
    # With next to no skew, the kernel's timer and the takeover timer are all but one.
    "vrrp-xdp, TC, 1 ms x 3, priority 253": partial(
        Ours, attach="tc", interval="1ms", priorities=(254, 253)
    ),
}
DETECTORS: dict[str, MakePair] = {
    f"{detect}, {ms} ms x 3": partial(Ours, attach="tc", interval=f"{ms}ms", detect=detect)
    for ms in (1, 10)
    for detect in ("sbfd", "p2p", "p2mp")
}
OURS_STEADY: dict[str, MakePair] = {
    "vrrp-xdp, XDP, 3.3 ms x 3": partial(Ours, attach="xdp", interval="3.3ms"),
    "vrrp-xdp, TC, 3.3 ms x 3": partial(Ours, attach="tc", interval="3.3ms"),
    "vrrp-xdp, TC, p2p, 3.3 ms x 3": partial(Ours, attach="tc", interval="3.3ms", detect="p2p"),
    "vrrp-xdp, TC, p2mp, 3.3 ms x 3": partial(Ours, attach="tc", interval="3.3ms", detect="p2mp"),
}
STALLS = 20
STALL_SECONDS = 0.1
HOG_SECONDS = 10
HOG_PRIORITIES = (50, 99)


@dataclass
class Cuts:
    """Milliseconds, one value for each cut."""

    outage: list[float] = field(default_factory=list)
    allowed: list[float] = field(default_factory=list)  # The detection time and one interval.
    detection_to_wire: list[float] = field(default_factory=list)
    takeover_timer_to_wire: list[float] = field(default_factory=list)


@dataclass
class Steadiness:
    """In how many trials the Backup took over from an Active that was alive."""

    active_stalled: int
    backup_stalled: int
    hogged: int
    resident_mb: float


def await_slow_takeover(pair: Pair) -> None:
    """It counts like any other, and shows as the longest."""
    wait_for(lambda: pair.serves(pair.b), "b to take over")
    time.sleep(0.05)
    why = pair.backup.router()["last_transition"] if isinstance(pair, Ours) else ""
    print("  b had not taken over 150 ms after a cut", why, file=sys.stderr)


def cut_once(lan: Lan, pair: Pair, client: Host, cuts: Cuts) -> None:
    if isinstance(pair, Ours):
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
    takeover = pair.backup.router()["last_transition"] if isinstance(pair, Ours) else {}
    if "detected_at" in takeover:
        delay = (announced - seconds(takeover["detected_at"])) * 1000
        cuts.detection_to_wire.append(delay)
        cuts.takeover_timer_to_wire.append(delay - takeover["skew_us"] / 1000)
    lan.heal("a")
    settle(pair)
    client.ip("neighbor flush dev eth0")  # Without a virtual MAC it may still point at b.


def measure_cuts(make: MakePair, count: int) -> Cuts:
    cuts = Cuts()
    with settled(make) as (lan, pair):
        client = lan.host("client", 10)
        for _ in range(count):
            cut_once(lan, pair, client, cuts)
    return cuts


def moves_the_address(lan: Lan, pair: Pair, disturb: Callable[[], None]) -> bool:
    with contextlib.closing(Capture(lan)) as capture:
        disturb()
        settle(pair)
        return any(frame.port == "b" and frame.is_ipv4_advert() for frame in capture.frames())


def measure_steadiness(make: MakePair) -> Steadiness:
    with settled(make) as (lan, pair):
        stalled = [
            sum(
                moves_the_address(lan, pair, partial(stall, pair.pids(host), STALL_SECONDS))
                for _ in range(STALLS)
            )
            for host in (pair.a, pair.b)
        ]
        hogged = sum(
            moves_the_address(lan, pair, partial(hog_every_core, lan.switch, HOG_SECONDS, priority))
            for priority in HOG_PRIORITIES
        )
        resident = max(sum(map(peak_resident_bytes, pair.pids(host))) for host in (pair.a, pair.b))
    return Steadiness(stalled[0], stalled[1], hogged, resident / 1e6)


def report(cuts: dict[str, Cuts], steadiness: dict[str, Steadiness]) -> None:
    def median(values: list[float]) -> str:
        return f"{statistics.median(values):.2f} ms" if values else ""

    best_peer = min(statistics.median(cuts[name].outage) for name in PEERS)
    print(f"\n{machine()}")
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
            for name, s in steadiness.items()
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument(
        "--cuts", type=int, default=40, help="silent cuts for each case (default 40)"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every sample here")
    options = parser.parse_args()
    if options.cuts < 1:
        parser.error("--cuts must be at least 1")

    cuts, steadiness = {}, {}
    for name, make in (OURS | DETECTORS | PEERS).items():
        print(f"Cutting off the Active: {name}", file=sys.stderr)
        cuts[name] = measure_cuts(make, options.cuts)
    for name, make in (OURS_STEADY | PEERS).items():
        print(f"Stalling and starving: {name}", file=sys.stderr)
        steadiness[name] = measure_steadiness(make)

    endured = endurance.measure()
    handovers = handover.measure()

    report(cuts, steadiness)
    endurance.report(endured)
    handover.report(handovers)
    if options.json:
        results = {
            "machine": machine(),
            "cuts": cuts,
            "steadiness": steadiness,
            "endurance": endured,
            "handovers": handovers,
        }
        options.json.write_text(json.dumps(results, indent=2, default=asdict) + "\n")


if __name__ == "__main__":
    main()
