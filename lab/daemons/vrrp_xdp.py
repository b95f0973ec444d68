"""Configures, starts and queries vrrp-xdp on a host of the lab."""

import contextlib
import json
import os
import signal
import subprocess
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Optional

from lab import BINARY
from lab.common.wait import PATIENCE, wait_for
from lab.topology.lan import VIP4, Host
from lab.topology.namespace import Argument, pid_and_children

Json = dict[str, Any]
BPF_MAPS = (
    "routers vrids claims records addresses reflectors sessions origins watches allowed".split()
)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(value[key])}" for key in value) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, default=str, ensure_ascii=False)


def table(section: str, /, **keys: object) -> str:
    """Returns one [[section]] table of a TOML configuration."""
    return f"[[{section}]]\n" + "".join(f"{key} = {_toml(keys[key])}\n" for key in keys)


def router_table(**keys: object) -> str:
    """Returns a [[router]] table, by default for VRID 51 and VIP4 on eth0."""
    return table("router", **{"interface": "eth0", "vrid": 51, "addresses": [f"{VIP4}/24"], **keys})


def epoch_seconds(timestamp: str) -> float:
    """Converts a timestamp from the daemon's status to seconds since the epoch."""
    return datetime.fromisoformat(timestamp).timestamp()


def _memory_bytes(pid: int, field: str) -> int:
    with open(f"/proc/{pid}/status") as status:
        return next(int(line.split()[1]) for line in status if field in line) * 1024


def peak_resident_bytes(pid: int) -> int:
    return _memory_bytes(pid, "VmHWM")


def _has_busy_helper_thread(pid: int) -> bool:
    """Whether a thread other than the first is ready to run, or pauses between two writes."""
    helpers = (task for task in Path(f"/proc/{pid}/task").iterdir() if task.name != str(pid))
    return any(
        (task / "stat").read_text().rpartition(")")[2].split()[0] in "RD"
        or "nanosleep" in (task / "wchan").read_text()
        for task in helpers
    )


@dataclass
class Usage:
    """The resources that a daemon could leak."""

    heap_bytes: int
    descriptors: int
    map_entries: int


class Daemon:
    """A running vrrp-xdp. The constructor waits until it answers `status`.

    If `config` is None, the daemon gets no configuration file and `flags` must configure it.
    """

    def __init__(
        self, host: Host, config: Optional[str], *flags: Argument, binary: Optional[Path] = None
    ) -> None:
        self.host = host
        # The binary is for the next start. Commands always use this build's.
        self.binary = binary or BINARY
        self.run_dir = host.directory / "run"
        self.directories = ("--run-dir", self.run_dir, "--pin-dir", host.pin_dir)
        self.config_file = host.directory / "vrrp-xdp.toml"
        self.log_file = host.directory / "vrrp-xdp.log"
        self.log_file.write_text("")
        self.flags = flags
        if config is not None:
            self.config_file.write_text(config)
            self.flags = ("--config", self.config_file, *flags)
        self.start()

    def start(self, stderr: Optional[int] = None) -> None:
        with self.log_file.open("a") as log:
            command: list[Argument] = [self.binary, "run", *self.directories, *self.flags]
            self.process = self.host.spawn(*command, stderr=stderr or log.fileno())
        wait_for(self._answers, f"the daemon on {self.host.name}", timeout=30)

    def end(self, how: signal.Signals, timeout: float = 10) -> int:
        """Sends the signal, waits for the daemon to exit, and returns its exit status."""
        self.process.send_signal(how)
        return self.process.wait(timeout=timeout * PATIENCE)

    def stop(self, timeout: float = 10) -> int:
        return self.end(signal.SIGTERM, timeout)

    def restart(self, how: signal.Signals, config: Optional[str] = None) -> None:
        if config is not None:
            self.config_file.write_text(config)
        self.end(how)
        self.start()

    def reload(self, config: str) -> str:
        self.config_file.write_text(config)
        return self.cli("reload")

    def try_cli(self, *arguments: str) -> "subprocess.CompletedProcess[str]":
        """Runs a vrrp-xdp command that may fail, such as `drain`, and returns its result."""
        return self.host.attempt(BINARY, *arguments, "--run-dir", self.run_dir)

    def cli(self, *arguments: str) -> str:
        """Runs a vrrp-xdp command that must succeed, and returns its output."""
        return self.host.run(BINARY, *arguments, "--run-dir", self.run_dir)

    def usage(self) -> Usage:
        """The `probers` map is not counted: it is an LRU map, which keeps entries until full."""
        pid = self.process.pid
        entries = sum(len(self.host.dump(name)) for name in BPF_MAPS)
        return Usage(_memory_bytes(pid, "RssAnon"), len(os.listdir(f"/proc/{pid}/fd")), entries)

    def _answers(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError(f"the daemon on {self.host.name} ended:\n{self.log()}")
        return self.try_cli("status").returncode == 0

    def log(self) -> str:
        """Threads write the log, so it can lag behind `status`. This lets them catch up first."""

        def has_caught_up() -> bool:
            return not any(map(_has_busy_helper_thread, pid_and_children(self.process.pid)))

        # The daemon may have ended, or may be logging without pause.
        with contextlib.suppress(FileNotFoundError, ProcessLookupError, TimeoutError):
            wait_for(has_caught_up, "the log", timeout=2)
        return self.log_file.read_text()

    def transitions(self) -> list[str]:
        return [line for line in self.log().splitlines() if " -> " in line]

    def warnings(self) -> list[str]:
        """Returns the logged warnings except stalls, which a busy machine causes at any time."""
        lines = self.log().splitlines()
        return [line for line in lines if "warning: " in line and "daemon stalled" not in line]

    def show(self, *arguments: str) -> str:
        return self.cli("status", *arguments)

    def status(self) -> Json:
        status: Json = json.loads(self.show("--json"))
        return status

    def router(self, index: int = 0) -> Json:
        router: Json = self.status()["routers"][index]
        return router

    def wait(self, state: str, timeout: float = 10, **fields: object) -> Json:
        """Waits until every router has this state and these fields. Returns the first."""
        wanted: Json = {"state": state, **fields}

        def reached() -> Optional[Json]:
            routers: list[Json] = self.status()["routers"]
            done = all(router[key] == wanted[key] for router in routers for key in wanted)
            return routers[0] if done else None

        return wait_for(reached, f"{wanted} on {self.host.name}", timeout)
