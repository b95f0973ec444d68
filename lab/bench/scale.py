"""Measures outage, CPU, memory, and start, reload and stop times with up to 4,000 routers."""

import ipaddress
import json
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Callable, Optional

from lab.bench.cpu import busy_percent
from lab.common.report import print_table, spread
from lab.daemons.released import released_binary
from lab.daemons.scale_pair import (
    FrrScalePair,
    Ipv6OnBackupScalePair,
    KeepalivedScalePair,
    ScalePair,
    VrrpXdpScalePair,
)
from lab.daemons.vrrp_xdp import Daemon, peak_resident_bytes
from lab.topology.lan import new_lan
from lab.topology.multi_lan import MultiLan, VirtualRouter, virtual_routers
from lab.topology.namespace import pid_and_children
from lab.traffic.sweeper import ProbedMultiLan

MakeScalePair = Callable[[ProbedMultiLan], ScalePair]
PEERS: dict[str, MakeScalePair] = {"keepalived": KeepalivedScalePair, "FRR vrrpd": FrrScalePair}
CASES = {
    "255 routers on one interface": (virtual_routers(1, 255, (4,)), "3.3ms"),
    "400 routers on 4 interfaces": (virtual_routers(4, 50, (4, 6)), "10ms"),
    "4,000 routers on 40 interfaces": (virtual_routers(40, 50, (4, 6)), "10ms"),
}
CUTS = 5
# A client needs longer to try 4,000 routers than the kernel needs to take them over.
STRIDE = 25
RUNS = 3
CPU_SECONDS = 5


@dataclass
class Figures:
    """Times are in milliseconds, one for each run. An outage is that of the slowest address."""

    drawing: list[float] = field(default_factory=list)  # Until the switch has learnt every MAC.
    sampled: list[float] = field(default_factory=list)  # Forwarding, through every STRIDE-th.
    forwarding: list[float] = field(default_factory=list)
    answering: list[float] = field(default_factory=list)
    client_round: list[float] = field(default_factory=list)  # To probe each once, with no fault.
    cpu_percent: list[float] = field(default_factory=list)
    start: list[float] = field(default_factory=list)
    reload: list[float] = field(default_factory=list)
    stop: list[float] = field(default_factory=list)
    memory_mb: Optional[float] = None
    failure: Optional[str] = None


def timed(action: Callable[[], object]) -> float:
    start = time.monotonic()
    action()
    return (time.monotonic() - start) * 1000


def memory_bytes(daemon: Daemon) -> int:
    """Returns the peak memory of the daemon's two processes, plus that of its BPF maps."""
    pins = [pin for pin in daemon.host.pin_dir.iterdir() if "program" not in pin.name]
    maps = [json.loads(daemon.host.run("bpftool", "-j", "map", "show", "pinned", p)) for p in pins]
    resident = sum(map(peak_resident_bytes, pid_and_children(daemon.process.pid)))
    return resident + sum(int(shown["bytes_memlock"]) for shown in maps)


def measure_reload_stop_start(pair: VrrpXdpScalePair, figures: Figures, runs: int) -> None:
    """Times these on the Active. Each reload changes the priority of every router."""
    # Reload the Backup too: its history of transitions is full, so it needs the most memory.
    pair.backup.reload(pair.configuration(99))
    for run in range(runs):
        pair.active.config_file.write_text(pair.configuration(151 + run))
        figures.reload.append(timed(partial(pair.active.cli, "reload")))
        memory = max(memory_bytes(daemon) for daemon in (pair.active, pair.backup)) / 1e6
        figures.memory_mb = max(memory, figures.memory_mb or 0)
        figures.stop.append(timed(partial(pair.active.stop, timeout=120)))
        figures.start.append(timed(pair.active.start))
        pair.settle()


def recover(pair: ScalePair) -> None:
    network = pair.network
    network.lan.heal(*network.ports(network.a))
    pair.settle()
    network.client.ip("neighbor flush all")  # Without a virtual MAC, the cache may hold b's.


def measure_pair(make: MakeScalePair, routers: list[VirtualRouter], figures: Figures) -> None:
    with new_lan() as lan:
        network = ProbedMultiLan(lan, routers)
        idle = busy_percent(CPU_SECONDS)
        pair = make(network)
        time.sleep(15)  # Let the elections and the first announcements finish.
        figures.cpu_percent = [busy_percent(CPU_SECONDS) - idle for _ in range(RUNS)]
        if not all(pair.is_ready() for _ in range(3)):
            raise TimeoutError("with no fault, a does not keep every address")
        for _ in range(CUTS):
            for samples in (figures.forwarding, figures.answering):
                outages = network.cut_and_time_recovery(samples is figures.forwarding)
                samples.append(max(outages) * 1000)
                figures.client_round.append(network.round_seconds * 1000)
                recover(pair)
        if isinstance(pair, VrrpXdpScalePair):
            for _ in range(CUTS):
                figures.drawing.append(network.cut_and_time_mac_moves() * 1000)
                recover(pair)
                figures.sampled.append(max(network.cut_and_time_recovery(True, STRIDE)) * 1000)
                recover(pair)
            measure_reload_stop_start(pair, figures, RUNS)


def time_ip_batch(network: MultiLan) -> Figures:
    """Times `ip -batch` as it adds the Active's addresses on one host, and as it removes them.

    That is the kernel's own work, which any daemon must wait for.
    """
    figures = Figures()
    places = [f"{ipaddress.ip_interface(a)} dev {link}" for a, link in network.virtual_addresses()]
    lifetimes = "valid_lft 600 preferred_lft 600"
    adds = [f"address add {p} {lifetimes}{' nodad' if ':' in p else ''}" for p in places]
    for _ in range(RUNS):
        figures.answering.append(timed(partial(network.a.ip, *adds)))
        time.sleep(1)
        figures.stop.append(timed(partial(network.a.ip, *(f"address del {p}" for p in places))))
        time.sleep(1)
    return figures


def measure() -> dict[str, Figures]:
    """If keepalived or FRR fails one case, it is left out of the larger ones."""
    results: dict[str, Figures] = {}
    failed_peers: set[str] = set()
    for case, (routers, interval) in CASES.items():
        today = partial(VrrpXdpScalePair, bfd_interval=interval)
        ours: dict[str, MakeScalePair] = {
            "vrrp-xdp": today,
            "0119421": partial(today, binary=released_binary(is_optimised=True)),
        }
        if any(router.family == 6 for router in routers):
            ours["ipv6_on_backup"] = partial(Ipv6OnBackupScalePair, bfd_interval=interval)
        for name, make in (ours | PEERS).items():
            if name in failed_peers:
                continue
            print(f"{case}: {name}", file=sys.stderr)
            figures = results[f"{case}: {name}"] = Figures()
            try:
                measure_pair(make, routers, figures)
            except (TimeoutError, subprocess.TimeoutExpired) as error:
                figures.failure = str(error)
                failed_peers |= {name} & set(PEERS)
        with new_lan() as lan:
            results[f"{case}: ip -batch"] = time_ip_batch(MultiLan(lan, routers))
    return results


def report_growth(daemon: str, fewer: Figures, more: Figures) -> None:
    if not (fewer.memory_mb and more.memory_mb and more.start):
        return
    names = ["forwarding", "answering", "cpu_percent", "start", "reload", "stop"]
    medians = [[statistics.median(getattr(f, name)) for name in names] for f in (more, fewer)]
    ratios = [a / b for a, b in zip(*medians)] + [more.memory_mb / fewer.memory_mb]
    print_table([[daemon, *names, "memory"], ["4,000 ÷ 400", *(f"{r:.1f}" for r in ratios)]])


def report(results: dict[str, Figures]) -> None:
    outages = ["MACs moved", f"forwarding, 1 in {STRIDE}", "forwarding", "answering"]
    print_table(
        [["median, maximum (runs)", *outages, "the client's own round", "CPU", "gave up"]]
        + [
            [name, *map(spread, (f.drawing, f.sampled, f.forwarding, f.answering, f.client_round))]
            + [spread(f.cpu_percent, "%"), f.failure or ""]
            for name, f in results.items()
        ]
    )
    print_table(
        [["median, maximum (runs)", "start", "reload", "stop", "memory with maps"]]
        + [
            [name, *map(spread, (f.start, f.reload, f.stop))]
            + [f"{f.memory_mb:.1f} MB" if f.memory_mb else ""]
            for name, f in results.items()
            if f.stop
        ]
    )
    for daemon in ("vrrp-xdp", "0119421", "ipv6_on_backup"):
        report_growth(daemon, *(results[f"{case}: {daemon}"] for case in list(CASES)[1:]))
