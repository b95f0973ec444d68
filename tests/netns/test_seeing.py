"""`status` for people, `watch`, and the metrics."""

import fcntl
import json
import os
import pty
import re
import socket
import struct
import termios

import pytest

from helpers import await_adverts, configuration, file_check, slow_group, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, router_table
from observers import METRICS, connect, fetch, watch


def on_a_terminal(daemon, *arguments, **environment):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
    command = (BINARY, "status", "--run-dir", daemon.run_dir, *arguments)
    daemon.host.spawn(*command, stdout=theirs, env={"PATH": os.environ["PATH"], **environment})
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as screen, pytest.raises(OSError):  # EIO, at the end.
        while True:
            shown += screen.read(4096)
    return shown.decode()


def microseconds(shown):
    """A time is shown with four digits, in whichever unit suits it."""
    number, unit = re.fullmatch(r"([\d.]+)(us|ms|s)", shown).groups()
    return float(number) * {"us": 1, "ms": 1e3, "s": 1e6}[unit]


def test_status_fits_the_screen_with_the_trouble_first_and_has_colour_only_there(a):
    routers = [
        router_table(vrid=n, addresses=[f"192.0.2.{n}"], priority=255) for n in range(20, 80)
    ]
    daemon = Daemon(a, "".join(routers) + router_table(name="lost", interface="eth9"))
    screen = on_a_terminal(daemon).splitlines()
    assert len(screen) < 24 and screen[1].startswith("lost") and "\x1b[31mfault" in screen[1]
    assert "61 routers: 60 active, 1 fault" in screen[-1]
    assert len(on_a_terminal(daemon, "--all").splitlines()) > 61 < len(daemon.show().splitlines())
    plain = on_a_terminal(daemon, NO_COLOR="1") + on_a_terminal(daemon, "--json") + daemon.show()
    assert "\x1b" not in plain


def test_the_detail_has_each_transitions_detection_and_takeover_time(lan, a, b):
    active, backup = slow_group([a, b], [150, 100])
    lan.cut("a")
    router = backup.wait("active")
    first, last = router["recent_transitions"]
    assert first["reason"] == "startup" and last == router["last_transition"]
    assert 20_000 <= last["detection_us"] < 1_000_000
    assert last["skew_us"] <= last["takeover_us"] < 1_000_000
    shown = re.search(r"backup +active +bfd-timeout +(\S+) +(\S+)", backup.show("eth0-51"))
    times_us = [last["detection_us"], last["takeover_us"]]
    assert [microseconds(text) for text in shown.groups()] == pytest.approx(times_us, rel=0.001)


def test_watch_streams_events_until_the_daemon_ends(a):
    daemon = start(a, top=file_check(a), checks=["ready"], name="42")
    daemon.wait("active")
    as_json, as_text = watch(daemon, "--json"), watch(daemon)
    (a.directory / "ready").unlink()
    # A busy machine can add a warning that the daemon stalled.
    events = (json.loads(line) for line in as_json.stdout if "stalled" not in line)
    check, transition = next(events), next(events)
    assert (check["event"], check["name"], check["state"]) == ("check", "ready", "failing")
    assert [transition[key] for key in ("event", "name", "from", "to", "reason")] == [
        "transition",
        "42",
        "active",
        "fault",
        "check-failed",
    ]
    daemon.stop()
    shown, said = as_text.communicate(timeout=5)
    assert "42: active -> fault (check-failed)" in shown and "stopping on SIGTERM" in shown
    assert as_text.returncode == 1 and "the daemon has ended" in said


def test_a_watcher_that_never_reads_holds_nothing_up_and_is_told_what_it_lost(a):
    daemon = start(a)
    daemon.wait("active")
    descriptors = daemon.usage().descriptors
    with socket.socket(socket.AF_UNIX) as idle:
        idle.connect(str(daemon.run_dir / "control.sock"))
        idle.sendall(b'{"command":"watch"}\n')
        daemon.config_file.write_text("".join(f"{'x' * 70}{n} = 1\n" for n in range(100)))
        for _ in range(110):
            assert daemon.try_cli("reload").returncode == 1
        idle.settimeout(5)
        assert (
            next(e for e in map(json.loads, idle.makefile()) if e.get("event") == "lost")["count"]
            > 0
        )
    wait_for(lambda: daemon.usage().descriptors == descriptors, "the watcher to be dropped")
    assert daemon.router()["transitions"] == 2


def test_metrics_pass_promtool_whatever_the_names_and_hold_no_secret(lan, a, b):
    name = 'a"b\\c é'
    keys = {"version": 2, "password": "s3cret", "advert_interval": "1s", "name": name}
    start(a, priority=255, **keys)
    cloud = {"command": ["true", "s3cret"]}
    backup = start(b, top=METRICS + file_check(b), checks=["ready"], cloud=cloud, **keys)
    backup.wait("backup", protected=True)
    assert re.search(r'bfd_session_up\{.*peer="192.0.2.1".*\} 1', fetch(b)[1])
    lan.cut("a")
    backup.wait("active")
    head, page = fetch(b)
    assert head.startswith("HTTP/1.1 200") and f"Content-Length: {len(page.encode())}" in head
    b.run("promtool", "check", "metrics", stdin=page)
    labels = r'name="a\"b\\c é",interface="eth0",vrid="51",family="ipv4"'
    assert f'vrrp_xdp_router_state{{{labels},state="active"}} 1\n' in page
    assert f"vrrp_xdp_router_transitions_total{{{labels}}} 2\n" in page
    assert 'vrrp_xdp_check_passing{name="ready",kind="file"} 1\n' in page
    assert "last_takeover_seconds" in page and "s3cret" not in page


def test_the_metrics_port_outlasts_bad_clients_a_taken_port_and_reloads(a, b):
    with a.entered():
        squatter = socket.create_server(("127.0.0.1", 9650))
    daemon = start(a, top=METRICS, priority=150)
    daemon.wait("active")
    backup = start(b)
    assert "cannot serve metrics at 127.0.0.1:9650: Address already in use" in daemon.show()
    squatter.close()
    wait_for(lambda: "cannot serve metrics" not in daemon.show(), "the port")
    idle = [connect(a) for _ in range(40)]
    idle[-1].sendall(b"x" * 20000)
    assert "404" in fetch(a, b"GET / HTTP/1.0\r\n\r\n")[0] and "501" in fetch(a, b"\xff\n\n")[0]
    assert "vrrp_xdp_build_info" in fetch(a)[1]
    for client in idle:
        client.close()
    daemon.reload(configuration(priority=150))
    with pytest.raises(ConnectionRefusedError):
        fetch(a)
    await_adverts(backup, 2)
    assert len(backup.transitions()) == 1
