"""A failure names the systemd unit's sandbox, where that may be the cause.

The guests of scripts/test-vm have the real sandbox. Here a daemon has only its two signs.
"""

import pytest

from helpers import await_log, script, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons import vrrp_xdp
from lab.daemons.vrrp_xdp import table

NOTE = "it ran in the systemd unit's sandbox"


@pytest.fixture(params=["sandbox", "plain unit", "no systemd"])
def is_sandboxed(request, a, monkeypatch):
    a.environment.pop("INVOCATION_ID", None)
    if request.param != "no systemd":
        a.environment["INVOCATION_ID"] = "1"
    if request.param != "plain unit":
        confined = script(a, "confined", f'exec setpriv --no-new-privs {BINARY} "$@"')
        monkeypatch.setattr(vrrp_xdp, "BINARY", confined)
    return request.param == "sandbox"


def test_only_a_refused_check_and_a_failed_hook_name_the_sandbox(a, is_sandboxed):
    bodies = {
        "refused": "echo 'touch: /etc/x: Read-only file system'; exit 1",
        "snap": "echo 'snap-confine is packaged without necessary permissions'; exit 1",
        "unhealthy": "echo 'no backend is up'; exit 1",
        "healthy": "echo 'Permission denied'",
    }
    checks = "".join(table("check", name=n, command=[script(a, n, b)]) for n, b in bodies.items())
    daemon = start(a, top=checks, checks=list(bodies), on_change=["false"])

    wait_for(lambda: all(check["runs"] for check in daemon.status()["checks"]), "the checks")
    noted = {check["name"] for check in daemon.status()["checks"] if NOTE in check["detail"]}
    assert noted == ({"refused", "snap"} if is_sandboxed else set())
    await_log(daemon, "failed: exit status 1")
    assert (f"failed: exit status 1 ({NOTE}" in daemon.log()) == is_sandboxed
