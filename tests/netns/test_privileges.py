"""What the daemon keeps, and who may tell it what to do."""

import os
import re
import shutil
import signal
from pathlib import Path

from helpers import configuration, start
from lab import BINARY
from lab.daemons.vrrp_xdp import Daemon

DAC_OVERRIDE, NET_ADMIN, NET_RAW, IPC_LOCK = (1 << bit for bit in (1, 12, 13, 14))
NOBODY = 65534


def capabilities(daemon):
    """Every value that any of its threads has for the sets that matter."""
    texts = [p.read_text() for p in Path(f"/proc/{daemon.process.pid}/task").glob("*/status")]
    assert all("NoNewPrivs:\t1" in text for text in texts)
    return {int(v, 16) for text in texts for v in re.findall(r"Cap(?:Prm|Eff|Bnd):\t(\w+)", text)}


def test_every_thread_keeps_three_capabilities_and_can_still_attach(lan, a):
    daemon = start(a)
    assert capabilities(daemon) == {NET_ADMIN | NET_RAW | IPC_LOCK}
    assert "VmLck:\t       0 kB" not in Path(f"/proc/{daemon.process.pid}/status").read_text()
    lan.plug(a, "eth1", "lan", "198.51.100.1/24")
    daemon.reload(configuration(top='attach = "xdp"', interface="eth1", addresses=["198.51.100.9"]))
    daemon.wait("active")
    assert daemon.status()["interfaces"][0]["attach"] == "xdp"


def test_a_file_that_only_its_owner_may_read_can_be_reloaded(a):
    daemon = start(a)
    os.chown(daemon.config_file, NOBODY, NOBODY)
    daemon.config_file.chmod(0o600)
    daemon.restart(signal.SIGUSR2)
    assert capabilities(daemon) == {DAC_OVERRIDE | NET_ADMIN | NET_RAW | IPC_LOCK}
    assert "1 changed" in daemon.reload(configuration(priority=7))


def test_only_root_changes_anything_even_through_a_socket_opened_to_all(lan, a):
    daemon = Daemon(a, configuration(version=2, advert_interval="1s", password="secret"))
    assert (daemon.run_dir / "running.toml").stat().st_mode & 0o077 == 0
    daemon.config_file.write_text(configuration(priority=7))
    as_nobody = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
    binary = shutil.copy(BINARY, lan.directory)

    def ask(command):
        return a.attempt(*as_nobody, binary, command, "--run-dir", daemon.run_dir)

    assert "run this as root" in ask("status").stderr
    daemon.run_dir.chmod(0o755)
    (daemon.run_dir / "control.sock").chmod(0o666)
    assert ask("status").returncode == 0
    assert "only root may change anything" in ask("reload").stderr
    assert daemon.router()["priority"] == 100
