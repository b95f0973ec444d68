"""Every test gets a LAN of its own, which is gone when the test ends, however it ends.

    a 192.0.2.1      b 192.0.2.2      client 192.0.2.10
         |                |                |
    =====+================+================+=====  switch
"""

import contextlib
import os

import pytest

from lab.topology.lan import new_lan
from lab.traffic.capture import Capture


@pytest.fixture
def lan():
    if os.geteuid() != 0:
        reason = "needs root, to make network namespaces and load BPF programs"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with new_lan() as lan:
        yield lan
        for log in sorted(lan.directory.glob("*/*.log")):  # Shown if the test failed.
            print(f"--- {log.parent.name}\n{log.read_text()}")


@pytest.fixture
def a(lan):
    return lan.host("a", 1)


@pytest.fixture
def b(lan):
    return lan.host("b", 2)


@pytest.fixture
def client(lan):
    return lan.host("client", 10)


@pytest.fixture
def capture(lan):
    with contextlib.closing(Capture(lan)) as capture:
        yield capture
