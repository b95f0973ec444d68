"""Runs `vrrp-xdp arbiter` on a host of the lab, and a pair that uses it."""

import json
import signal
from typing import Any

from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.pair import VrrpXdpPair
from lab.daemons.vrrp_xdp import Daemon, Json
from lab.topology.lan import Host, Lan
from lab.topology.namespace import Argument


class Arbiter:
    """A running arbiter. By default it listens on all of the host's addresses."""

    def __init__(self, host: Host, *flags: Argument) -> None:
        self.host = host
        self.run_dir = host.directory / "run"
        self.state_file = self.run_dir / "arbiter.json"
        self.log_file = host.directory / "arbiter.log"
        listen = () if "--listen" in flags else ("--listen", "0.0.0.0", "--listen", "::")
        self.flags: tuple[Argument, ...] = ("--run-dir", self.run_dir, *listen, *flags)
        self.start()

    def start(self) -> None:
        with self.log_file.open("a") as log:
            self.process = self.host.spawn(BINARY, "arbiter", *self.flags, stderr=log)
        wait_for(self._answers, f"the arbiter on {self.host.name}")

    def end(self, how: signal.Signals = signal.SIGKILL) -> int:
        self.process.send_signal(how)
        return self.process.wait(timeout=10)

    def _answers(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError(f"the arbiter ended:\n{self.log_file.read_text()}")
        return self.host.attempt(BINARY, "status", "--run-dir", self.run_dir).returncode == 0

    def show(self, *arguments: str) -> str:
        return self.host.run(BINARY, "status", "--run-dir", self.run_dir, *arguments)

    def status(self) -> Json:
        status: Json = json.loads(self.show("--json"))
        return status


def has_every_vote(daemon: Daemon, routers: int = 2) -> bool:
    """Whether each of the daemon's routers would keep its lease if any one voter failed."""
    leases = [router["arbiter"] for router in daemon.status()["routers"]]
    return all(
        lease and [voter["has_voted"] for voter in lease["voters"]] == [True] * routers
        for lease in leases
    )


def hears_every_voter(daemon: Daemon, routers: int = 2) -> bool:
    leases = [router["arbiter"] for router in daemon.status()["routers"]]
    return all(
        lease and [voter["answers"] for voter in lease["voters"]] == [True] * routers
        for lease in leases
    )


class ArbitratedPair(VrrpXdpPair):
    """A pair with default timers, and its arbiter on the same LAN."""

    def __init__(self, lan: Lan, **keys: Any) -> None:
        self.arbiter = Arbiter(lan.host("arbiter", 9))
        super().__init__(lan, "tc", "10ms", arbiter=self.arbiter.host.ipv4, **keys)

    def is_ready(self) -> bool:
        return super().is_ready() and has_every_vote(self.active) and hears_every_voter(self.backup)
