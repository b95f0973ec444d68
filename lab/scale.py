"""Hundreds and thousands of routers: outage, CPU, memory, and times to start, reload and stop."""

import json
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Callable, Optional

from .campus import Campus, Post, posts
from .cpu import busy_percent
from .crowds import Crowd, FrrCrowd, KeepalivedCrowd, OurCrowd
from .daemon import Daemon, peak_resident_bytes
from .lan import new_lan
from .namespace import family_of
from .report import print_table, spread

MakeCrowd = Callable[[Campus], Crowd]
PEERS: dict[str, MakeCrowd] = {"keepalived": KeepalivedCrowd, "FRR vrrpd": FrrCrowd}
CASES = {
    "255 routers on one interface": (posts(1, 255, (4,)), "3.3ms"),
    "400 routers on 4 interfaces": (posts(4, 50, (4, 6)), "10ms"),
    "4,000 routers on 40 interfaces": (posts(40, 50, (4, 6)), "10ms"),
}
CUTS = 5
LIVES = 3
CPU_SECONDS = 5


@dataclass
class Figures:
    """Times are milliseconds, one for each run. An outage is that of the worst address."""

    drawing: list[float] = field(default_factory=list)  # Until the switch knows the MACs.
    forwarding: list[float] = field(default_factory=list)
    answering: list[float] = field(default_factory=list)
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
    """The peak of both processes, and what the kernel charges for the maps."""
    pins = [pin for pin in daemon.host.pin_dir.iterdir() if "program" not in pin.name]
    maps = [json.loads(daemon.host.run("bpftool", "-j", "map", "show", "pinned", p)) for p in pins]
    resident = sum(map(peak_resident_bytes, family_of(daemon.process.pid)))
    return resident + sum(int(shown["bytes_memlock"]) for shown in maps)


def measure_lives(crowd: OurCrowd, figures: Figures) -> None:
    """Of the Active. A reload changes every router."""
    crowd.backup.reload(crowd.configuration(99))  # With a full history, it needs the most memory.
    for life in range(LIVES):
        crowd.active.config_file.write_text(crowd.configuration(151 + life))
        figures.reload.append(timed(partial(crowd.active.order, "reload")))
        memory = max(memory_bytes(daemon) for daemon in (crowd.active, crowd.backup)) / 1e6
        figures.memory_mb = max(memory, figures.memory_mb or 0)
        figures.stop.append(timed(crowd.active.stop))
        figures.start.append(timed(crowd.active.start))
        crowd.settle()


def recover(crowd: Crowd) -> None:
    campus = crowd.campus
    campus.lan.heal(*campus.ports(campus.a))
    crowd.settle()
    campus.client.ip("neighbor flush all")  # With no virtual MAC it may point at b.


def measure_crowd(make: MakeCrowd, routers: list[Post], figures: Figures) -> None:
    with new_lan() as lan:
        campus = Campus(lan, routers)
        idle = busy_percent(CPU_SECONDS)
        crowd = make(campus)
        time.sleep(15)  # The elections are over, and so are the first announcements.
        figures.cpu_percent = [busy_percent(CPU_SECONDS) - idle for _ in range(LIVES)]
        if not all(crowd.is_ready() for _ in range(3)):
            raise TimeoutError("with no fault, a does not keep every address")
        for _ in range(CUTS):
            for samples in (figures.forwarding, figures.answering):
                samples.append(max(campus.cut_and_time(samples is figures.forwarding)) * 1000)
                recover(crowd)
        if isinstance(crowd, OurCrowd):
            for _ in range(CUTS):
                figures.drawing.append(campus.cut_and_overhear() * 1000)
                recover(crowd)
            measure_lives(crowd, figures)


def measure() -> dict[str, Figures]:
    """A peer that cannot run one case is not given the larger ones."""
    results: dict[str, Figures] = {}
    beaten: set[str] = set()
    for case, (routers, interval) in CASES.items():
        ours: dict[str, MakeCrowd] = {"vrrp-xdp": partial(OurCrowd, bfd_interval=interval)}
        for name, make in (ours | PEERS).items():
            if name in beaten:
                continue
            print(f"{case}: {name}", file=sys.stderr)
            figures = results[f"{case}: {name}"] = Figures()
            try:
                measure_crowd(make, routers, figures)
            except (TimeoutError, subprocess.TimeoutExpired) as error:
                figures.failure = str(error)
                beaten |= {name} & set(PEERS)
    return results


def report_growth(fewer: Figures, more: Figures) -> None:
    if not (fewer.memory_mb and more.memory_mb):
        return
    names = ["forwarding", "answering", "cpu_percent", "start", "reload", "stop"]
    medians = [[statistics.median(getattr(f, name)) for name in names] for f in (more, fewer)]
    ratios = [a / b for a, b in zip(*medians)] + [more.memory_mb / fewer.memory_mb]
    print_table([["", *names, "memory"], ["4,000 ÷ 400", *(f"{r:.1f}" for r in ratios)]])


def report(results: dict[str, Figures]) -> None:
    print_table(
        [["median, maximum (runs)", "MACs moved", "forwarding", "answering", "CPU", "gave up"]]
        + [
            [name, *map(spread, (f.drawing, f.forwarding, f.answering))]
            + [spread(f.cpu_percent, "%"), f.failure or ""]
            for name, f in results.items()
        ]
    )
    print_table(
        [["median, maximum (runs)", "start", "reload", "stop", "memory with maps"]]
        + [
            [name, spread(f.start), spread(f.reload), spread(f.stop), f"{f.memory_mb:.1f} MB"]
            for name, f in results.items()
            if f.memory_mb
        ]
    )
    report_growth(*(results[f"{case}: vrrp-xdp"] for case in list(CASES)[1:]))
