"""What the tests of partial faults share."""

import signal

import pytest

from helpers import VIP, start
from lab.common.wait import wait_for
from packets import advert, send

families = pytest.mark.parametrize("family", [4, 6])


def pair(a, b, family=4, priorities=(150, 100), backup_keys=None, **keys):
    """a is Active whatever the priorities. Adverts are every second by default."""
    keys = {"advert_interval": "1s", **keys}
    active = start(a, family, priority=priorities[0], **keys)
    send(b, advert(b, 0, family))  # So that it need not wait three intervals.
    active.wait("active", timeout=15)
    backup = start(b, family, priority=priorities[1], **{**keys, **(backup_keys or {})})
    if keys.get("detect") == "none" or keys.get("bfd_observe"):
        backup.wait("backup", active_address=a.source(family))
    else:
        backup.wait("backup", protected=True, timeout=15)
    return active, backup


def transitions(*daemons):
    return [daemon.router()["transitions"] for daemon in daemons]


def assert_bfd_fails_over_at_once(lan, backup):
    """Anything that holds a takeover up does so for more than an advert interval of 1 s.

    The bound is no tighter, because a verdict that a stalled daemon reads late also adds to the
    skew. The simulator holds the takeover to one detection time.
    """
    lan.cut("a")
    takeover = backup.wait("active")["last_transition"]
    assert takeover["reason"] == "bfd-timeout" and takeover["skew_us"] < 1_000_000


def await_served(client, family):
    wait_for(lambda: client.reaches(VIP[family]), "the client to be served")


def restart(*daemons):
    for daemon in daemons:
        daemon.restart(signal.SIGUSR2)
