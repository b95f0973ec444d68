"""Boots a guest for each kernel and driver, plays the scenarios there, and prints the table."""

import argparse
import shlex
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from lab.common.report import print_table

from .scenarios import SCENARIOS
from .testbed import DEVICES, new_testbed

FAILED = "FAILED"
GUESTS_AT_ONCE = 3  # They spend much of their time waiting.


def play(qemu: str, driver: str, titles: list[str], released: Path, console: Path) -> list[str]:
    """Returns a column of the table, with its heading."""
    with new_testbed(shlex.split(qemu), driver, released, console) as bed:
        column = [f"{driver}, {bed.kernel[0]}.{bed.kernel[1]}"]
        for title in titles:
            began = time.monotonic()
            try:
                cell, failure = SCENARIOS[title](bed), ""
            except (AssertionError, RuntimeError, TimeoutError) as error:
                cell, failure = FAILED, f"{error}\n"
            logs = bed.reset()
            print(f"{column[0]}: {title}: {cell} ({time.monotonic() - began:.0f} s)")
            print(failure and failure + logs, end="", flush=True)
            column.append(cell)
        return column


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/test-drivers")
    parser.add_argument("--guest", action="append", required=True, help="a QEMU command")
    parser.add_argument("--released", type=Path, required=True, help="the last release's binary")
    parser.add_argument("--logs", type=Path, required=True, help="a directory for the consoles")
    parser.add_argument("--only", default="", help="play the scenarios with this in their titles")
    parser.add_argument("drivers", nargs="*", default=list(DEVICES), metavar="DRIVER")
    given = parser.parse_args()
    titles = [title for title in SCENARIOS if given.only.lower() in title.lower()]
    if not titles:
        parser.error(f"no scenario has {given.only!r} in its title")
    if not set(given.drivers) <= DEVICES.keys():
        parser.error(f"the drivers are: {', '.join(DEVICES)}")

    with ProcessPoolExecutor(GUESTS_AT_ONCE) as pool:
        runs = [
            pool.submit(play, qemu, name, titles, given.released, given.logs / f"{name}-{n}.log")
            for name in given.drivers
            for n, qemu in enumerate(given.guest)
        ]
        columns = [run.result() for run in runs]
    print_table([list(row) for row in zip(["", *titles], *columns)])
    sys.exit(any(FAILED in column for column in columns))


if __name__ == "__main__":
    main()
