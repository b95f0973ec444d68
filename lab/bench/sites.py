"""Measures the shapes that real sites have, at the usual size and at ten times that."""

import statistics
import subprocess
import sys
import time
from typing import Optional

from lab.bench.cpu import busy_percent
from lab.bench.scale import Figures, measure_reload_stop_start, recover, time_ip_batch
from lab.bench.site_shapes import SITES, Site
from lab.common.report import print_table
from lab.daemons.scale_pair import VrrpXdpScalePair
from lab.topology.lan import new_lan

BFD_MS = 10
RUNS = 3
IDLE_SECONDS = 10
COLUMNS = ["start", "reload", "forwarding", "answering", "stop", "cpu_percent"]
HEADINGS = [*(f"{name}, ms" for name in COLUMNS[:-1]), "idle CPU, %", "memory, MB"]


class SitePair(VrrpXdpScalePair):
    def __init__(self, site: Site, **keys: object) -> None:
        self.site = site
        super().__init__(site, None, **keys)

    def configuration(self, priority: int) -> str:
        return self.site.configuration(priority=priority, **self.keys)

    def is_held_by_a_alone(self) -> bool:
        held = [self.site.addresses_on(host) for host in (self.site.a, self.site.b)]
        return held == [len(self.site.virtual_addresses()), self.site.kept_on_backup()]


def measure_site(site: Site, runs: int, **keys: object) -> Figures:
    figures = Figures()
    idle = busy_percent(IDLE_SECONDS)
    try:
        pair = SitePair(site, **keys)
        pair.settle()
        time.sleep(6)  # Let the first announcements finish.
        figures.cpu_percent = [busy_percent(site.cpu_seconds) - idle]
        for samples in [figures.forwarding, figures.answering] * runs:
            samples.append(max(site.cut_and_time_recovery(samples is figures.forwarding)) * 1000)
            recover(pair)
        measure_reload_stop_start(pair, figures, runs)
    except (TimeoutError, subprocess.TimeoutExpired) as error:
        figures.failure = str(error)
    return figures


def measure() -> dict[str, dict[str, list[Figures]]]:
    """Returns, for each shape and program, the figures at the usual size and at the largest."""
    results: dict[str, dict[str, list[Figures]]] = {}
    for shape in SITES:
        sizes = (shape.largest // 10, shape.largest)
        case = f"{sizes[0]:,} and {sizes[1]:,} {shape.title}"
        print(case, file=sys.stderr)
        found = results[case] = {"vrrp-xdp": [], "ip -batch": []}
        for size in sizes:
            with new_lan() as lan:
                site, interval = shape(lan, size), f"{BFD_MS * shape.slowdown}ms"
                found["ip -batch"].append(time_ip_batch(site))
                found["vrrp-xdp"].append(measure_site(site, RUNS, bfd_interval=interval))
    return results


def medians(figures: Figures) -> list[Optional[float]]:
    samples = [getattr(figures, name) for name in COLUMNS]
    return [*(statistics.median(some) if some else None for some in samples), figures.memory_mb]


def cells(values: list[Optional[float]]) -> list[str]:
    return ["" if value is None else f"{value:.1f}" for value in values]


def report(results: dict[str, dict[str, list[Figures]]]) -> None:
    for case, programs in results.items():
        rows = [[case, *HEADINGS, "gave up"]]
        for name, (usual, large) in programs.items():
            growth = [b / a if a and b else None for a, b in zip(medians(usual), medians(large))]
            rows += [
                [f"{name}, usual", *cells(medians(usual)), usual.failure or ""],
                [f"{name}, ten times that", *cells(medians(large)), large.failure or ""],
                [f"{name}, growth", *cells(growth), ""],
            ]
        print_table(rows)
