"""Runs a provider as the daemon does, on a host that has nothing but loopback."""

import contextlib
import os
from pathlib import Path

import pytest

from lab.topology.namespace import Namespace

PROVIDERS = Path(__file__).parents[3] / "providers"
YES, NO, REFUSED, FAILED = range(4)


def require(condition, reason):
    """Skips the test, except under CI, where a skip would pass unnoticed."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@contextlib.contextmanager
def lone_host(directory):
    require(os.geteuid() == 0, "needs root, to make a namespace")
    with contextlib.closing(Namespace()) as host:
        host.directory = directory
        yield host


class Provider:
    def __init__(self, host, name, *flags, **environment):
        self.host = host
        self.command = [PROVIDERS / name, *flags]
        self.environment = {
            "PATH": "/usr/bin:/bin",
            "HOME": host.directory,
            "AWS_EC2_METADATA_DISABLED": "true",
            **environment,
        }

    def attempt(self, *arguments):
        """In a process group of its own, which a stand-in may kill."""
        variables = [f"{name}={value}" for name, value in self.environment.items()]
        return self.host.attempt("setsid", "env", "-i", *variables, *self.command, *arguments)

    def __call__(self, verb, address, expect=YES):
        """Returns what it said: nothing for a yes, and otherwise one line that status can show."""
        done = self.attempt(verb, address)
        said = done.stdout + done.stderr
        assert done.returncode == expect, said
        assert len(said.splitlines()) == (expect != YES) and len(said.encode()) <= 160, said
        return said.strip()
