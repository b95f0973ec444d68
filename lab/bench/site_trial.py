"""Doubles each shape of site up to its largest size, and watches the kernel's memory meanwhile.

scripts/test-vm runs this in a guest, so that a shape that harms a kernel does not harm this one.
"""

import argparse
import sys
import threading
from pathlib import Path

from lab.bench.site_shapes import SITES
from lab.bench.sites import HEADINGS, cells, measure_site, medians
from lab.topology.lan import new_lan

KERNEL_MEMORY = ("SUnreclaim", "VmallocUsed", "Percpu", "KernelStack", "PageTables")


def memory_mb(*fields: str) -> float:
    lines = (line.split() for line in Path("/proc/meminfo").read_text().splitlines())
    return sum(int(words[1]) for words in lines if words[0].rstrip(":") in fields) / 1024


class KernelMemoryPeak(threading.Thread):
    def __init__(self) -> None:
        super().__init__(daemon=True)
        self._peak_mb = memory_mb(*KERNEL_MEMORY)
        self._is_over = threading.Event()
        self.start()

    def run(self) -> None:
        while not self._is_over.wait(0.5):
            self._peak_mb = max(self._peak_mb, memory_mb(*KERNEL_MEMORY))

    def finish(self) -> float:
        self._is_over.set()
        return self._peak_mb


def main() -> None:
    shapes = {shape.__name__: shape for shape in SITES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=shapes, help="try just these shapes")
    parser.add_argument("--doublings", type=int, default=3, help="up to the largest (default 3)")
    parser.add_argument("--bfd-ms", type=int, default=10, help="for one session (default 10)")
    options = parser.parse_args()
    print(" | ".join(["shape", *HEADINGS, "the kernel's peak memory, MB"]), flush=True)
    for shape in map(shapes.__getitem__, options.only or shapes):
        interval = f"{options.bfd_ms * shape.slowdown}ms"
        for size in (shape.largest >> shift for shift in range(options.doublings, -1, -1)):
            watch = KernelMemoryPeak()
            with new_lan() as lan:
                figures = measure_site(shape(lan, size), 1, bfd_interval=interval)
            peak_mb = watch.finish()
            row = [f"{size:,} {shape.title}", *cells([*medians(figures), peak_mb])]
            print(" | ".join(row), flush=True)
            if figures.failure:
                sys.exit(figures.failure)
            if size < shape.largest and peak_mb > memory_mb("MemTotal") / 3:
                sys.exit("the kernel would need too much memory for twice that size")


if __name__ == "__main__":
    main()
