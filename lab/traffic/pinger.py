"""Runs pinger.cpp, which pings at a high rate and measures the longest gap between replies."""

import json
import os
import subprocess
from dataclasses import dataclass

from lab import BUILD
from lab.topology.lan import Host


@dataclass
class Silence:
    """The longest gap between replies, and the totals of the run."""

    start: float  # Seconds since the epoch.
    length: float  # Seconds.
    sent: int  # Pings in the whole run.
    lost: int


class Pinger:
    """Pings until `stop` is called or `limit` passes. The constructor waits for the first reply."""

    def __init__(self, host: Host, target: str, interval: str = "100us", limit: str = "30s"):
        pipe = subprocess.PIPE
        self._process = host.spawn(
            BUILD / "lab/pinger", target, interval, limit, stdin=pipe, stdout=pipe
        )
        if not self._process.stdout or self._process.stdout.readline() != "ready\n":
            raise TimeoutError(f"{host.name} had no reply from {target} in {limit}")

    def keep_to_first_cpu(self) -> None:
        os.sched_setaffinity(self._process.pid, {min(os.sched_getaffinity(0))})

    def stop(self) -> Silence:
        result = json.loads(self._process.communicate(timeout=10)[0])
        start, length = result["silence_start_ns"] / 1e9, result["silence_ns"] / 1e9
        return Silence(start, length, result["sent"], result["lost"])
