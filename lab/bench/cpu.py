"""Measures the whole machine's CPU use, to include the kernel's work on behalf of a daemon."""

import os
import time


def _unused_seconds() -> float:
    """Reads idle time, which a tickless kernel measures exactly. Busy time is only sampled."""
    with open("/proc/stat") as stat:
        fields = stat.readline().split()
    idle, iowait, steal = (int(fields[column]) for column in (4, 5, 8))
    return (idle + iowait + steal) / os.sysconf("SC_CLK_TCK")


def busy_percent(seconds: float) -> float:
    """Returns the CPU use over the next `seconds`, as a percentage of one core."""
    start, unused = time.monotonic(), _unused_seconds()
    time.sleep(seconds)
    unused_cores = (_unused_seconds() - unused) / (time.monotonic() - start)
    return 100 * ((os.cpu_count() or 1) - unused_cores)
