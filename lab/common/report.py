"""Formats results as Markdown tables."""

import os
import platform
import statistics
from pathlib import Path


def machine() -> str:
    """Describes the kernel and the CPU, to be printed with the results."""
    models = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    model = models[0].split(":")[1].strip() if models else platform.machine()
    return f"Linux {platform.release()}, {os.cpu_count()} CPUs, {model}"


def print_table(rows: list[list[str]]) -> None:
    """The first row is the heading."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    print()
    for row in (rows[0], ["-" * width for width in widths], *rows[1:]):
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths)) + " |")


def spread(values: list[float], unit: str = "ms") -> str:
    """Formats samples as "median, maximum unit (count)"."""
    if not values:
        return ""
    return f"{statistics.median(values):.1f}, {max(values):.1f} {unit} ({len(values)})"
