"""Network namespaces, and the programs that run in them.

The namespaces have no names, so they and their programs end with this process, even if it crashes.
"""

import contextlib
import ctypes
import os
import subprocess
from pathlib import Path
from typing import Any, Iterator, Optional, Union

from lab.common.wait import PATIENCE

CLONE_NEWNS = 0x00020000
CLONE_NEWNET = 0x40000000
CURRENT = "/proc/thread-self/ns/net"

Argument = Union[str, int, Path]
_libc = ctypes.CDLL(None, use_errno=True)


def _check(result: int, action: str) -> None:
    if result != 0:
        code = ctypes.get_errno()
        raise OSError(code, f"cannot {action}: {os.strerror(code)}")


def keep_mounts_private() -> None:
    """Enters a new mount namespace, so that the lab's mounts never show on the machine."""
    _check(_libc.unshare(CLONE_NEWNS), "make a mount namespace")
    subprocess.run(["mount", "--make-rprivate", "/"], check=True)


def pid_and_children(pid: int) -> list[int]:
    """Returns `pid` and the IDs of its direct children."""
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


@contextlib.contextmanager
def _restoring_namespace() -> Iterator[None]:
    """On exit, returns the thread to the network namespace that it was in."""
    original = os.open(CURRENT, os.O_RDONLY)
    try:
        yield
    finally:
        _check(_libc.setns(original, CLONE_NEWNET), "leave a network namespace")
        os.close(original)


class Namespace:
    def __init__(self) -> None:
        with _restoring_namespace():
            _check(_libc.unshare(CLONE_NEWNET), "make a network namespace")
            self._fd = os.open(CURRENT, os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self._fd}"
        self.environment = dict(os.environ)  # Given to every program run here.
        self._processes: list["subprocess.Popen[str]"] = []
        self.ip("link set lo up")

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and processes created inside the `with` block belong to this namespace."""
        with _restoring_namespace():
            _check(_libc.setns(self._fd, CLONE_NEWNET), "enter a network namespace")
            yield

    def attempt(
        self, *command: Argument, stdin: Optional[str] = None
    ) -> "subprocess.CompletedProcess[str]":
        """Runs a command that may fail, and returns its result."""
        with self.entered():
            return subprocess.run(
                list(map(str, command)),
                input=stdin,
                capture_output=True,
                text=True,
                timeout=60 * PATIENCE,
                env=self.environment,
            )

    def run(self, *command: Argument, stdin: Optional[str] = None) -> str:
        """Runs a command that must succeed, and returns its output."""
        done = self.attempt(*command, stdin=stdin)
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(done.args)} failed: {done.stderr}{done.stdout}")
        return done.stdout

    def ip(self, *commands: str) -> str:
        return self.run("ip", "-batch", "-", stdin="\n".join(commands) + "\n")

    def sysctl(self, key: str, value: int) -> None:
        """`key` is a path below /proc/sys/net, so only this namespace is affected."""
        with self.entered():
            Path("/proc/sys/net", key).write_text(str(value))

    def spawn(self, *command: Argument, **options: Any) -> "subprocess.Popen[str]":
        """Starts a program in the background. The kernel kills it if this process dies."""
        guarded = ["setpriv", "--pdeathsig", "KILL", *map(str, command)]
        options.setdefault("env", self.environment)
        with self.entered():
            process = subprocess.Popen(guarded, text=True, start_new_session=True, **options)
        self._processes.append(process)
        return process

    def kill(self) -> None:
        for process in self._processes:
            process.kill()

    def close(self) -> None:
        for process in self._processes:
            with process:
                process.kill()
        os.close(self._fd)
