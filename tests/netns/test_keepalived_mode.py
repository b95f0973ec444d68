"""`run --keepalived`: a keepalived.conf that a tool rewrites, with keepalived's signals."""

import os
import signal
import stat
from pathlib import Path

import pytest

from helpers import VIP, await_adverts, await_lines, await_log, holders, lines_of, script
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.keepalived import Keepalived
from lab.daemons.vrrp_xdp import Daemon
from lab.topology.lan import VIP4
from lab.traffic.pinger import Pinger
from observers import fetch


def conf(priority, more="", defs="", top="", family=4, interval=0.2):
    instance = Keepalived.instance(priority, family, f"advert_int {interval}\n{more}")
    return f"global_defs {{\nvrrp_version 3\n{defs}\n}}\n{top}\n{instance}"


def run(host, text, *flags):
    file = host.directory / "keepalived.conf"
    file.write_text(text)
    return Daemon(host, None, "--keepalived", file, *flags)


def rewrite(daemon, text):
    """As a generator does it: a new file under the old name, and SIGHUP."""
    draft = daemon.host.directory / "draft"
    draft.write_text(text)
    draft.rename(daemon.host.directory / "keepalived.conf")
    daemon.process.send_signal(signal.SIGHUP)


def pid_in(file):
    return int(wait_for(lambda: file.exists() and file.read_text(), f"{file.name} to be written"))


@pytest.mark.parametrize("family", [4, 6])
def test_fifty_rewrites_beside_keepalived_move_nothing(a, b, client, family):
    def generated(turn):
        extra = f"virtual_ipaddress_excluded {{\n198.51.100.{turn + 1}/32\n}}\n"
        check = f'vrrp_script alive{turn % 3} {{\nscript "/bin/true"\ninterval 1\n}}'
        tracked = f"track_script {{\nalive{turn % 3}\n}}\n" if turn % 2 else ""
        more = f"{extra}{tracked}garp_master_repeat {turn % 5 + 1}"
        return conf(150 + turn, more, f"router_id turn{turn}", check, family, interval=0.5)

    ours = run(a, generated(0))
    before = ours.wait("active")["transitions"]
    theirs = Keepalived(b, conf(100, family=family, interval=0.5))
    wait_for(lambda: "Entering BACKUP" in theirs.log(), "keepalived to start")
    pinger = Pinger(client, VIP[family], "2ms", "120s")

    for turn in range(1, 51):
        rewrite(ours, generated(turn))
        ours.wait("active", priority=150 + turn)

    sent = ours.router()["counters"]["adverts_sent"]
    wait_for(lambda: ours.router()["counters"]["adverts_sent"] > sent + 4, "keepalived's timeout")
    assert pinger.stop().lost == 0
    assert ours.router()["transitions"] == before
    assert "Entering MASTER" not in theirs.log()
    assert [one for one in a.addresses() if one.startswith("198.")] == ["198.51.100.51"]


def test_rewrites_of_a_backup_leave_keepalived_the_address(a, b, client):
    theirs = Keepalived(a, conf(200))
    wait_for(theirs.serves, "keepalived to serve")
    ours = run(b, conf(100, interval=0.5))
    for turn in range(1, 11):
        rewrite(ours, conf(100 + turn, interval=0.5))
        ours.wait("backup", priority=100 + turn)
    await_adverts(ours, 4)
    assert ours.router()["transitions"] == 1
    assert holders(VIP4, a, b) == ["a"]


def test_a_half_written_file_changes_nothing(a, client):
    daemon = run(a, conf(150))
    daemon.wait("active")
    for count, text in enumerate([conf(160)[:-20], conf(160).replace("51", "")], 1):
        rewrite(daemon, text)
        await_log(daemon, "not reloaded", count)
    assert daemon.router()["priority"] == 150
    assert client.reaches(VIP4)


def test_scripts_and_the_fifo_get_what_keepalived_gives(lan, a, b):
    def start(host, priority, kind):
        notify = script(host, "notify", 'echo "$@" >> told')
        reader = script(host, "reader", 'exec cat "$1" >> fifo-lines')
        defs = f"vrrp_notify_fifo {host.directory}/fifo\nvrrp_notify_fifo_script {reader}"
        return kind(host, conf(priority, f"notify {notify}", f"script_user root\n{defs}"))

    ours, theirs = start(a, 150, run), start(b, 100, Keepalived)
    lan.cut("b")
    for host, priority in ((a, 150), (b, 100)):
        states = ("BACKUP", "MASTER")
        await_lines(host, [f"INSTANCE lab {state} {priority}" for state in states])
        await_lines(host, [f'INSTANCE "lab" {s} {priority}' for s in states], "fifo-lines")

    ours.stop()
    theirs.process.terminate()
    theirs.process.wait(timeout=10)
    wait_for(lambda: len(lines_of(a)) == len(lines_of(b)) == 3, "both to tell of the stop")
    assert lines_of(a)[-1] == lines_of(b)[-1].replace("100", "150")
    assert lines_of(a, "fifo-lines")[-1] == 'INSTANCE "lab" STOP 150'


def test_a_fifo_that_nobody_reads_holds_nothing_up(a, client):
    daemon = run(a, conf(150, defs=f"notify_fifo {a.directory}/fifo"))
    daemon.wait("active")
    assert client.reaches(VIP4)
    assert stat.S_ISFIFO((a.directory / "fifo").stat().st_mode)
    with open(a.directory / "fifo") as late:
        assert late.readline() == 'INSTANCE "lab" BACKUP 150\n'
    assert daemon.stop() == 0


def test_user_signals_write_the_state_and_the_statistics(a):
    data, stats = a.directory / "keepalived.data", a.directory / "keepalived.stats"
    victim = a.directory / "victim"
    victim.write_text("kept")
    data.symlink_to(victim)
    daemon = run(a, conf(150, defs=f"state_file_location {data}\nstats_file_location {stats}"))
    before = daemon.wait("active")["transitions"]

    daemon.process.send_signal(signal.SIGUSR1)
    daemon.process.send_signal(signal.SIGUSR2)
    wait_for(lambda: stats.exists() and not data.is_symlink(), "both files")

    assert " VRRP Instance = lab\n" in data.read_text()
    assert "   State = MASTER\n" in data.read_text()
    assert f"{VIP4}/24 dev eth0" in data.read_text()
    assert "  Became master: 1\n  Released master: 0\n" in stats.read_text()
    assert victim.read_text() == "kept"
    assert daemon.router()["transitions"] == before


@pytest.mark.parametrize("how", ["restart", "crash"])
def test_a_new_daemon_adopts_under_the_same_pid_file(a, b, client, how):
    pid, child = a.directory / "pid", a.directory / "child"
    ours = run(a, conf(150, interval=1), "--pid", pid, "--vrrp_pid", child)
    ours.wait("active")
    theirs = Keepalived(b, conf(100, interval=1))
    pinger = Pinger(client, VIP4, "2ms")
    former = pid_in(child)

    ours.cli("restart") if how == "restart" else os.kill(former, signal.SIGKILL)
    await_log(ours, "adopted as active")

    assert pid_in(pid) == ours.process.pid and pid_in(child) != former
    assert pinger.stop().lost == 0
    assert "Entering MASTER" not in theirs.log()
    assert ours.stop() == 0
    assert not pid.exists() and not child.exists()
    wait_for(theirs.serves, "keepalived to take over")
    assert holders(VIP4, a, b) == ["b"]


def test_a_path_that_is_no_plain_file_is_not_replaced(a):
    pipe = a.directory / "pipe"
    os.mkfifo(pipe)
    daemon = run(a, conf(150))
    assert daemon.try_cli("dump", "state", pipe).returncode != 0
    daemon.stop()
    command = (BINARY, "run", *daemon.directories, *daemon.flags, "--pid", pipe)
    assert a.attempt("timeout", 5, *command).returncode == 1
    assert stat.S_ISFIFO(pipe.stat().st_mode)


def test_bfd_is_turned_on_from_outside_the_file(lan, a, b, client):
    additions = b.directory / "additions.toml"
    additions.write_text('[defaults]\ndetect = "sbfd"\nbfd_interval = "50ms"\n')
    flags = ("--detect", "sbfd", "--bfd-interval", "50ms")
    run(a, conf(150, "state MASTER", interval=1), *flags).wait("active")
    backup = run(b, conf(100, interval=1), "--config", additions)
    backup.wait("backup", protected=True)
    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
    assert client.reaches(VIP4)


def test_what_stays_out_is_named_and_the_exporters_metric_is_there(a):
    top = "virtual_server 192.0.2.100 80 {\nlb_algo rr\n}"
    text = conf(150, defs="smtp_server 192.0.2.25\nenable_dbus", top=top)
    daemon = run(a, text, "--metrics", "127.0.0.1:9650")
    daemon.wait("active")
    for keyword in ("virtual_server", "smtp_server", "enable_dbus"):
        assert keyword in daemon.log()
    labels = f'iname="lab",intf="eth0",vrid="51",ip_address="{VIP4}/24"'
    assert f"keepalived_vrrp_state{{{labels}}} 2\n" in fetch(a)[1]


def test_under_the_name_keepalived_it_takes_keepaliveds_command_line(a, client):
    program, pid = a.directory / "keepalived", a.directory / "pid"
    file, log = a.directory / "keepalived.conf", a.directory / "keepalived.log"
    program.symlink_to(BINARY)
    flags = ["-P", "-D", "-G", "-f", file, "-p", pid, "-g", log]
    flags += ["--run-dir", a.directory / "run", "--pin-dir", a.pin_dir]

    file.write_text(conf(150).replace("51", "300"))
    assert a.attempt(program, "-t", "-f", file).returncode != 0
    assert a.attempt(program, *flags).returncode != 0 and not pid.exists()

    file.write_text(conf(150))
    a.run(program, "-t", "-f", file)
    assert a.attempt(program, *flags[:7], "-g", a.directory / "no/log", *flags[9:]).returncode != 0
    a.run(program, *flags)
    parent = int(pid.read_text())
    try:
        wait_for(lambda: client.reaches(VIP4), "the address to be served")
        wait_for(lambda: "backup -> active" in log.read_text(), "the log, which threads write")
        assert a.attempt(program, *flags).returncode != 0
        assert int(pid.read_text()) == parent
        assert a.run(program, "--signum=DATA") == f"{signal.SIGUSR1.value}\n"
    finally:
        os.kill(parent, signal.SIGTERM)
        wait_for(lambda: not pid.exists() or not Path(f"/proc/{parent}").exists(), "the stop")
    assert holders(VIP4, a) == []
