"""Times the failover of many virtual routers at once, with sweeper.cpp or a packet capture."""

import contextlib
import json
import subprocess
import time
from typing import Iterator

from lab import BUILD
from lab.common.wait import PATIENCE
from lab.topology.multi_lan import CLIENT, SINK, MultiLan
from lab.traffic.capture import Capture

VIRTUAL_MAC_PREFIX = bytes.fromhex("00005e00")


class ProbedMultiLan(MultiLan):
    """A MultiLan that can disconnect router a and measure how fast b takes over."""

    round_seconds = 0.0  # How long the client needed to try every router once, before the last cut.

    def probes(self, forwarding: bool) -> Iterator[str]:
        """The sweeper's input: each line has an interface, a next hop, a source and a target."""
        for router in self.routers:
            sink, source = SINK[router.family], CLIENT[router.family]
            ends = f"{source} {sink}" if forwarding else f"{sink} {router.address}"
            yield f"{router.interface} {router.address} {ends}\n"

    def cut_and_time_recovery(self, forwarding: bool, stride: int = 1) -> list[float]:
        """Disconnects a, and returns the seconds until each virtual router works again.

        With `forwarding`, it must forward a probe. Otherwise it must answer a ping to its address.
        With a `stride` of N, only every Nth is tried, counting from the last.
        """
        pipe, limit = subprocess.PIPE, f"{30 * PATIENCE}s"
        process = self.client.spawn(BUILD / "lab/sweeper", "far", limit, stdin=pipe, stdout=pipe)
        assert process.stdin and process.stdout
        with process.stdin as probes:
            probes.writelines(reversed(list(self.probes(forwarding))[::-stride]))
        ready = process.stdout.readline().split()
        if not ready:
            raise TimeoutError("not every router served before the cut")
        self.round_seconds = int(ready[1]) / 1e9
        self.lan.cut(*self.ports(self.a))
        result = process.stdout.read()
        if process.wait() != 0:
            raise TimeoutError("not every router served after the cut")
        return [nanoseconds / 1e9 for nanoseconds in json.loads(result)]

    def cut_and_time_mac_moves(self) -> float:
        """Disconnects a while the client is idle. Returns the seconds until all MACs have moved.

        The time runs from the last frame that b received from a, until the switch has received a
        frame from b for every virtual MAC.
        """
        with contextlib.ExitStack() as stack:
            captures = [
                stack.enter_context(contextlib.closing(Capture(self.lan, port)))
                for port in self.ports(self.b)
            ]
            time.sleep(0.1)  # The kernel turns timestamping on with a delay.
            for capture in captures:
                capture.frames().clear()
            time.sleep(0.1)  # The cut can be quicker than the next frame from a.
            self.lan.cut(*self.ports(self.a))
            time.sleep(1.5)
            frames = [frame for capture in captures for frame in capture.frames()]
        cut = max(f.time for f in frames if f.data[6:12].hex(":") == self.a.mac)
        learnt: dict[tuple[str, bytes], float] = {}
        for frame in frames:
            if not frame.is_for_host and frame.data[6:].startswith(VIRTUAL_MAC_PREFIX):
                learnt.setdefault((frame.port, frame.data[6:12]), frame.time)
        if len(learnt) < len(self.routers):
            raise TimeoutError("not every router advertised after the cut")
        return max(learnt.values()) - cut
