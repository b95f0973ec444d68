"""With `user`, the daemon gives up root and still does all that it did."""

import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from helpers import (
    await_lines,
    configuration,
    file_check,
    holders,
    host_state,
    script,
    start,
)
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, table
from lab.topology.lan import VIP4
from observers import METRICS, fetch
from signatures import signed_pair

USER = 'user = "nobody"\n'
NOBODY = 65534
NET_ADMIN, NET_RAW, IPC_LOCK = (1 << bit for bit in (12, 13, 14))


def test_no_thread_is_root_and_each_has_a_seccomp_filter(a):
    daemon = start(a, top=USER)
    daemon.wait("active")
    for file in Path(f"/proc/{daemon.process.pid}/task").glob("*/status"):
        fields = dict(re.findall(r"(\w+):\t?(.*)", file.read_text()))
        assert fields["Uid"].split() == fields["Gid"].split() == [str(NOBODY)] * 4
        assert (fields["Groups"].split(), fields["Seccomp"], fields["NoNewPrivs"]) == ([], "2", "1")
        for name in ("CapPrm", "CapEff", "CapBnd", "CapAmb"):
            assert int(fields[name], 16) & ~(NET_ADMIN | NET_RAW | IPC_LOCK) == 0


def test_the_user_owns_nothing_that_the_next_daemon_reads(a):
    daemon = start(a, top=USER)
    daemon.wait("active")
    daemon.cli("drain", "--force")
    daemon.reload(configuration(top=USER, priority=7))
    files = [daemon.run_dir, a.pin_dir, *daemon.run_dir.rglob("*"), *a.pin_dir.iterdir()]
    assert {"running.toml", "drained"} <= {file.name for file in files}
    assert {(f.stat().st_uid, f.stat().st_mode & 0o002) for f in files} == {(0, 0)}
    assert "priority = 7" in (daemon.run_dir / "running.toml").read_text()


def test_failover_metrics_restart_and_stop_work_and_leave_nothing(lan, a, b, client):
    before = host_state(a)
    active, backup = signed_pair(lan, a, b, top=USER + METRICS, advert_interval="1s")
    assert "vrrp_xdp_" in fetch(a)[1]
    for how in (signal.SIGUSR2, signal.SIGKILL):
        active.restart(how)
    assert active.wait("active", protected=True)["transitions"] == 2
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
    assert client.reaches(VIP4)
    assert active.stop() == 0 and host_state(a) == before
    assert "not permitted" not in active.log() + backup.log()


def test_hooks_and_checks_run_as_configured_and_follow_a_reload(a):
    def config(word):
        hook = script(a, "tell", 'echo "$(id -un) $1 $3 $VRRP_XDP_REASON" >> told')
        root = table("check", name="root", command=["sh", "-c", f"[ $(id -u) = 0 ] # {word}"])
        checks = {"checks": ["ready", "root"], "on_change": [hook, word]}
        return configuration(top=USER + file_check(a) + root, **checks)

    a.directory.chmod(0o700)  # The daemon's user cannot see the file that is checked.
    daemon = Daemon(a, config("first"))
    daemon.wait("active")
    wait_for(lambda: "root first active advert-timeout" in (a.directory / "told").read_text(), "it")
    daemon.reload(config("second"))
    (a.directory / "told").unlink()
    assert daemon.stop() == 0
    await_lines(a, ["root second initialize shutdown"])


def test_a_new_interface_can_be_attached_after_root_is_gone(lan, a):
    daemon = start(a, top=USER)
    lan.plug(a, "eth1", "lan", "198.51.100.1/24")
    top = USER + 'attach = "xdp"'
    daemon.reload(configuration(top=top, interface="eth1", addresses=["198.51.100.9"]))
    daemon.wait("active")
    assert daemon.status()["interfaces"][0]["attach"] == "xdp"


def uid_of(daemon):
    return int(re.search(r"Uid:\t(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())[1])


@pytest.mark.parametrize(
    "top, default, uid",
    [("", "nobody", NOBODY), ('user = "root"', "nobody", 0), ("", "no-such-user", 0)],
)
def test_the_configuration_overrides_the_units_user(a, top, default, uid):
    daemon = Daemon(a, configuration(top=top), "--default-user", default)
    assert uid_of(daemon) == uid
    assert ("so the daemon stays root" in daemon.log()) == (default == "no-such-user")


def test_a_configured_user_that_does_not_exist_is_an_error(a):
    with pytest.raises(RuntimeError, match="no-such-user"):
        start(a, top='user = "no-such-user"')
    assert holders(VIP4, a) == []


EXPOSURES = {
    "owner": (lambda file: os.chown(file, NOBODY, 0), "run chown root on it"),
    "everyone": (lambda file: file.chmod(0o757), "run chmod o-w on it"),
    "group": (lambda file: (os.chown(file, 0, NOBODY), file.chmod(0o775)), "run chmod g-w on it"),
    "directory": (lambda file: file.parent.chmod(0o777), "run chmod o-w on it"),
}


@pytest.mark.parametrize("kind", EXPOSURES)
def test_a_program_that_others_can_change_is_a_warning_or_an_error(a, kind):
    def check(top):
        top += table("check", name="c", command=[link])
        file.write_text(configuration(top=top, checks=["c"]))
        return subprocess.run([BINARY, "check", file], capture_output=True, text=True, timeout=30)

    file, link = a.directory.parent / "vrrp-xdp.toml", a.directory.parent / "link"
    link.symlink_to(script(a, "check", "true"))
    assert check('script_security = "enforce"\n').stderr == ""
    expose, fix = EXPOSURES[kind]
    expose(link.resolve())

    refused, warned = check('script_security = "enforce"\n'), check("")

    assert (warned.returncode, refused.returncode) == (0, 1)
    assert "warning: " in warned.stderr and fix in warned.stderr and fix in refused.stderr
    assert fix in a.attempt(BINARY, "doctor", "--config", file, "--pin-dir", a.pin_dir).stdout
