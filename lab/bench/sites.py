"""Measures the shapes that real sites have, at the usual size and at ten times that."""

import statistics
import subprocess
import sys
import time
from typing import Optional

from lab.bench.cpu import busy_percent
from lab.bench.scale import Figures, measure_reload_stop_start, recover
from lab.bench.site_shapes import SITES, Site
from lab.common.report import print_table
from lab.daemons.scale_pair import VrrpXdpScalePair
from lab.topology.lan import new_lan

BFD_MS = 10
RUNS = 3
CPU_SECONDS = 5
COLUMNS = ["start", "reload", "forwarding", "answering", "stop", "cpu_percent"]
HEADINGS = [*(f"{name}, ms" for name in COLUMNS[:-1]), "idle CPU, %", "memory, MB"]


class SitePair(VrrpXdpScalePair):
    def __init__(self, site: Site, **keys: object) -> None:
        self.site = site
        super().__init__(site, None, **keys)

    def configuration(self, priority: int) -> str:
        return self.site.configuration(priority=priority, **self.keys)

    def is_held_by_a_alone(self) -> bool:
        site = self.site
        return site.addresses_on(site.b) == 0 and site.addresses_on(site.a) == site.address_count()


def measure_site(site: Site, runs: int, **keys: object) -> Figures:
    figures = Figures()
    idle = busy_percent(CPU_SECONDS)
    try:
        pair = SitePair(site, **keys)
        pair.settle()
        time.sleep(6)  # Let the first announcements finish.
        figures.cpu_percent = [busy_percent(CPU_SECONDS) - idle]
        for samples in [figures.forwarding, figures.answering] * runs:
            samples.append(max(site.cut_and_time_recovery(samples is figures.forwarding)) * 1000)
            recover(pair)
        measure_reload_stop_start(pair, figures, runs)
    except (TimeoutError, subprocess.TimeoutExpired) as error:
        figures.failure = str(error)
    return figures


def measure() -> dict[str, list[Figures]]:
    """Returns the figures at the usual size and at the largest, for each shape."""
    results: dict[str, list[Figures]] = {}
    for shape in SITES:
        sizes = (shape.largest // 10, shape.largest)
        case = f"{sizes[0]:,} and {sizes[1]:,} {shape.title}"
        print(case, file=sys.stderr)
        for size in sizes:
            with new_lan() as lan:
                interval = f"{BFD_MS * shape.slowdown}ms"
                figures = measure_site(shape(lan, size), RUNS, bfd_interval=interval)
            results.setdefault(case, []).append(figures)
    return results


def medians(figures: Figures) -> list[Optional[float]]:
    samples = [getattr(figures, name) for name in COLUMNS]
    return [*(statistics.median(some) if some else None for some in samples), figures.memory_mb]


def cells(values: list[Optional[float]]) -> list[str]:
    return ["" if value is None else f"{value:.1f}" for value in values]


def report(results: dict[str, list[Figures]]) -> None:
    for case, (usual, large) in results.items():
        growth = [b / a if a and b else None for a, b in zip(medians(usual), medians(large))]
        print_table(
            [
                [case, *HEADINGS, "gave up"],
                ["usual", *cells(medians(usual)), usual.failure or ""],
                ["ten times that", *cells(medians(large)), large.failure or ""],
                ["growth", *cells(growth), ""],
            ]
        )
