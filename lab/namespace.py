"""Network namespaces with no name: they, and all that runs in them, end with this process."""

import contextlib
import ctypes
import os
import subprocess
from pathlib import Path
from typing import Any, Iterator, Optional, Union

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
    """From here on, what this process and its children mount is theirs alone."""
    _check(_libc.unshare(CLONE_NEWNS), "make a mount namespace")
    subprocess.run(["mount", "--make-rprivate", "/"], check=True)


def family_of(pid: int) -> list[int]:
    """A process and its children."""
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


@contextlib.contextmanager
def _coming_back() -> Iterator[None]:
    home = os.open(CURRENT, os.O_RDONLY)
    try:
        yield
    finally:
        _check(_libc.setns(home, CLONE_NEWNET), "leave a network namespace")
        os.close(home)


class Namespace:
    def __init__(self) -> None:
        with _coming_back():
            _check(_libc.unshare(CLONE_NEWNET), "make a network namespace")
            self._fd = os.open(CURRENT, os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self._fd}"
        self.environment = dict(os.environ)  # Of the programs that it runs.
        self._processes: list["subprocess.Popen[str]"] = []
        self.ip("link set lo up")

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and processes made inside belong to the namespace."""
        with _coming_back():
            _check(_libc.setns(self._fd, CLONE_NEWNET), "enter a network namespace")
            yield

    def attempt(
        self, *command: Argument, stdin: Optional[str] = None
    ) -> "subprocess.CompletedProcess[str]":
        with self.entered():
            return subprocess.run(
                list(map(str, command)),
                input=stdin,
                capture_output=True,
                text=True,
                timeout=60,
                env=self.environment,
            )

    def run(self, *command: Argument, stdin: Optional[str] = None) -> str:
        done = self.attempt(*command, stdin=stdin)
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(done.args)} failed: {done.stderr}{done.stdout}")
        return done.stdout

    def ip(self, *commands: str) -> str:
        return self.run("ip", "-batch", "-", stdin="\n".join(commands) + "\n")

    def sysctl(self, key: str, value: int) -> None:
        """`key` is a path below /proc/sys/net, all of which is the namespace's own."""
        with self.entered():
            Path("/proc/sys/net", key).write_text(str(value))

    def spawn(self, *command: Argument, **options: Any) -> "subprocess.Popen[str]":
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
