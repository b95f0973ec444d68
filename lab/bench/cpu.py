"""Measures the whole machine's CPU use, to include the kernel's work on behalf of a daemon.

/proc/stat will not do. It may count the interrupts of an idle core as idle time, and nearly all
of vrrp-xdp's work is done in them. So a process spins on each core, behind every other process,
and adds up the time in which it really ran.
"""

import os
import subprocess
import sys
import time

SPINNER = """
import os, sys, time
LONGEST_STEP_NS = 1000  # A turn of the loop takes a tenth of this, and an interrupt takes longer.
def spin(length_ns, clock=time.monotonic_ns):
    start = last = clock()
    ran_ns = 0
    while last < start + length_ns:
        step = clock() - last
        last += step
        if step < LONGEST_STEP_NS:
            ran_ns += step
    return ran_ns / (last - start)
os.sched_setaffinity(0, [int(sys.argv[1])])
os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
print(spin(float(sys.argv[2]) * 1e9))
"""


def _stolen_seconds() -> float:
    """Returns the time that a hypervisor has given to other guests."""
    with open("/proc/stat") as stat:
        return int(stat.readline().split()[8]) / os.sysconf("SC_CLK_TCK")


def busy_percent(seconds: float) -> float:
    """Returns the CPU use over the next `seconds`, as a percentage of one core."""
    start, stolen = time.monotonic(), _stolen_seconds()
    spinners = [
        subprocess.Popen(
            [sys.executable, "-S", "-c", SPINNER, str(core), str(seconds)], stdout=subprocess.PIPE
        )
        for core in os.sched_getaffinity(0)
    ]
    busy_cores = sum(1 - float(spinner.communicate()[0]) for spinner in spinners)
    return 100 * (busy_cores - (_stolen_seconds() - stolen) / (time.monotonic() - start))
