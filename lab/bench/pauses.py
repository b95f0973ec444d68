"""Detects pauses of the whole machine, so that a daemon is not blamed for them."""

import subprocess
import sys

from lab.topology.namespace import Namespace

SHORTEST_MS = 20
# This runs ahead of every daemon in the lab: each has a later deadline, or none.
SCHEDULING = "chrt --deadline --sched-runtime 200000 --sched-period 2000000 0".split()
MONITOR = """
import sys, time
last = time.monotonic()
while True:
    time.sleep(0.005)
    before, last = last, time.monotonic()
    if (gap_ms := (last - before) * 1000) > float(sys.argv[1]):
        print(gap_ms, flush=True)
"""


class PauseMonitor:
    """A process that wakes every 5 ms at top priority, and records each time that it woke late."""

    def __init__(self, namespace: Namespace) -> None:
        self._process = namespace.spawn(
            *SCHEDULING, sys.executable, "-c", MONITOR, SHORTEST_MS, stdout=subprocess.PIPE
        )

    def finish(self) -> list[float]:
        """Returns the length of each pause, in milliseconds."""
        if self._process.poll() is not None:
            raise RuntimeError("SCHED_DEADLINE is not allowed here")
        self._process.kill()
        return list(map(float, self._process.communicate()[0].split()))
