"""Measures the effect of crashes, restarts, reloads and floods, with BFD at 10 ms x 3."""

import signal
import statistics
import sys
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Callable

from lab.common.report import print_table
from lab.daemons.pair import DETECTORS, VrrpXdpPair, pair_with, settle, settled
from lab.daemons.vrrp_xdp import router_table
from lab.topology.lan import VIP4
from lab.traffic.capture import owners
from lab.traffic.junk import FLOODS
from lab.traffic.load import flood
from lab.traffic.pinger import Pinger

KILLS = 3  # This many with a virtual MAC, and as many without.
RELOADS = 100
RESTARTS = 20
FLOOD_SECONDS = 5


@dataclass
class DisturbanceResult:
    transitions: int  # State changes of the Backup.
    pings: int
    lost: int


@dataclass
class FloodResult:
    frames_per_second: float
    transitions: int
    heap_growth_bytes: int
    cut_seen_by_bfd: bool


@dataclass
class Figures:
    kill_outage_ms: list[float] = field(default_factory=list)
    kills_with_one_owner: int = 0
    disturbances: dict[str, DisturbanceResult] = field(default_factory=dict)
    floods: dict[str, FloodResult] = field(default_factory=dict)


def kill_active(detect: str, virtual_mac: bool, result: Figures) -> None:
    with settled(pair_with(detect, virtual_mac)) as (lan, pair):
        client = lan.host("client", 10)
        for _ in range(KILLS):
            pinger = Pinger(client, VIP4)
            pair.active.end(signal.SIGKILL)
            pair.backup.wait("active")
            time.sleep(0.1)
            result.kill_outage_ms.append(pinger.stop().length * 1000)
            result.kills_with_one_owner += owners(lan, client, VIP4) == ["b"]
            pair.active.start()
            settle(pair)


def reload_often(pair: VrrpXdpPair) -> None:
    base = pair.active.config_file.read_text()
    for number in range(RELOADS):
        other = router_table(vrid=1 + number % 7, addresses=[f"198.51.100.{1 + number % 5}"])
        pair.active.reload(base + other)
    pair.active.reload(base)


def restart_often(how: signal.Signals, pair: VrrpXdpPair) -> None:
    for _ in range(RESTARTS):
        pair.active.restart(how)


DISTURBANCES: dict[str, Callable[[VrrpXdpPair], None]] = {
    f"{RELOADS} reloads": reload_often,
    f"{RESTARTS} restarts": partial(restart_often, signal.SIGUSR2),
    f"{RESTARTS} crashes": partial(restart_often, signal.SIGKILL),
}


def disturb(detect: str, result: Figures) -> None:
    with settled(pair_with(detect)) as (lan, pair):
        client = lan.host("client", 10)
        for name, action in DISTURBANCES.items():
            before = len(pair.backup.transitions())
            pinger = Pinger(client, VIP4, limit="5m")
            action(pair)
            pings = pinger.stop()
            moves = len(pair.backup.transitions()) - before
            result.disturbances[name] = DisturbanceResult(moves, pings.sent, pings.lost)


def flood_pair(detect: str, result: Figures) -> None:
    with settled(pair_with(detect)) as (lan, pair):
        client = lan.host("client", 10)
        for name, make_frames in FLOODS.items():
            before, heap = len(pair.backup.transitions()), pair.backup.usage().heap_bytes
            seconds = FLOOD_SECONDS + 1
            floods = [flood(client, make_frames(client, [pair.a, pair.b]), seconds) for _ in "12"]
            time.sleep(FLOOD_SECONDS)
            moves = len(pair.backup.transitions()) - before
            growth = pair.backup.usage().heap_bytes - heap
            lan.cut("a")
            seen = pair.backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
            sent = sum(int(process.communicate()[0]) for process in floods)
            result.floods[name] = FloodResult(sent / seconds, moves, growth, seen)
            lan.heal("a")
            settle(pair)


def measure() -> dict[str, Figures]:
    results = {detect: Figures() for detect in DETECTORS}
    for detect, result in results.items():
        print(f"Killing, restarting, reloading and flooding: {detect}", file=sys.stderr)
        for virtual_mac in (True, False):
            kill_active(detect, virtual_mac, result)
        disturb(detect, result)
        flood_pair(detect, result)
    return results


def describe(result: Figures) -> dict[str, str]:
    outages = result.kill_outage_ms
    cells = {
        "kill -9": f"outage {statistics.median(outages):.1f} ms, longest {max(outages):.1f};"
        f" one owner after {result.kills_with_one_owner} of {len(outages)}"
    }
    for name, d in result.disturbances.items():
        cells[name] = f"{d.transitions} transitions, {d.lost} of {d.pings} pings lost"
    for name, f in result.floods.items():
        verdict = "seen" if f.cut_seen_by_bfd else "missed"
        cells[name] = (
            f"{f.frames_per_second / 1000:.0f}k/s: {f.transitions} transitions,"
            f" heap {f.heap_growth_bytes // 1000:+} kB, cut {verdict}"
        )
    return cells


def report(results: dict[str, Figures]) -> None:
    columns = [describe(result) for result in results.values()]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    print_table([["10 ms x 3", *results], *rows])
