"""Starves a daemon by stopping it, loading the CPUs or flooding the LAN, for a limited time."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from typing import Iterator

from lab.topology.namespace import Namespace

HOG = """
import os, sys, time
cpu, priority, start, end = int(sys.argv[1]), int(sys.argv[2]), *map(float, sys.argv[3:])
os.sched_setaffinity(0, {cpu})
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
time.sleep(max(0, start - time.monotonic()))
while time.monotonic() < end:
    pass
"""

BUSY = """
import os, sys, time
cpu, real_time, end = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
os.sched_setaffinity(0, {cpu})
if real_time:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(50))
while (now := time.monotonic()) < end:
    if real_time and now % 2 > 0.2:
        time.sleep(2 - now % 2)
"""

FLOOD = """
import socket, sys, time
end, frames = time.monotonic() + float(sys.argv[1]), [bytes.fromhex(f) for f in sys.argv[2:]]
batch, sent = frames * (1000 // len(frames) + 1), 0
with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as out:
    out.bind(("eth0", 0))
    while time.monotonic() < end:
        for frame in batch:
            try:
                out.send(frame)
                sent += 1
            except OSError:  # A queue is full.
                pass
print(sent)
"""


@contextlib.contextmanager
def stalled(pids: list[int]) -> Iterator[None]:
    """Keeps the processes stopped with SIGSTOP."""
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def stall(pids: list[int], seconds: float) -> None:
    with stalled(pids):
        time.sleep(seconds)


@contextlib.contextmanager
def rtnl_lock_held(pairs: int = 3000) -> Iterator[None]:
    """Deletes many veth pairs at once, as a container host may, in a namespace of their own.

    Meanwhile the kernel holds the lock that every change of an address needs, for about a quarter
    of a millisecond a pair. The block starts once it does, and does not end before the deletion.
    The links stay down, or their changes of carrier would delay everyone else's for many seconds.

    The deletion runs on the last CPU, and the kernel may not let anything else run there.
    """
    with contextlib.closing(Namespace()) as scratch:
        scratch.ip(*(f"link add name v{number} group 1 type veth" for number in range(pairs)))
        cpu = max(os.sched_getaffinity(0))
        deletion = scratch.spawn("taskset", "--cpu-list", cpu, "ip", "link", "del", "group", 1)
        time.sleep(0.05)
        yield
        deletion.wait(timeout=60)


def hog_every_core(namespace: Namespace, seconds: float, priority: int) -> None:
    """Spins at SCHED_FIFO on every core at once, and returns when that is over."""
    start = time.monotonic() + 1
    hogs = [
        namespace.spawn(sys.executable, "-c", HOG, cpu, priority, str(start), str(start + seconds))
        for cpu in os.sched_getaffinity(0)
    ]
    if any([hog.wait() for hog in hogs]):
        raise RuntimeError("SCHED_FIFO is not allowed here")


def keep_busy(namespace: Namespace, seconds: float) -> None:
    """Starts background load on every core, and returns at once.

    One process on each core spins all the time. Another spins at SCHED_FIFO 50 for 200 ms in every
    2 s.
    """
    end = time.monotonic() + seconds
    for cpu in os.sched_getaffinity(0):
        for real_time in (0, 1):
            namespace.spawn(sys.executable, "-c", BUSY, cpu, real_time, str(end))


def flood(host: Namespace, frames: list[bytes], seconds: float) -> "subprocess.Popen[str]":
    """Starts a process that sends the frames from eth0 repeatedly, as fast as it can.

    When it ends, the process prints how many frames it sent.
    """
    arguments = [str(seconds), *(frame.hex() for frame in frames)]
    return host.spawn(sys.executable, "-c", FLOOD, *arguments, stdout=subprocess.PIPE)
