"""`vrrp-xdp arbiter` itself: where it can be, whom it serves, and what it refuses."""

import contextlib
import os
import re
import signal
import socket
import struct
import subprocess
import time
from pathlib import Path

import pytest

from arbitrated import KEYS, await_votes, cluster, isolate, sever
from helpers import OUTLASTS_A_RESTART, await_warning, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.arbiter import Arbiter
from lab.daemons.keys import signing
from lab.topology.lan import VIP4
from lab.traffic.capture import Capture, owners
from lab.traffic.owner_watch import OwnerWatch
from observers import METRICS, fetch
from partial import transitions


def await_saved_epoch(arbiter, active):
    epoch = str(active.router()["arbiter"]["epoch"])
    wait_for(lambda: arbiter.state_file.exists() and epoch in arbiter.state_file.read_text(), "it")


@pytest.mark.parametrize("family", [4, 6])
def test_it_can_be_routed_on_another_link_family_and_port(lan, a, b, client, family):
    near, far, length = ("198.51.100.", "203.0.113.", 24)
    if family == 6:
        near, far, length = ("2001:db8:1::", "2001:db8:2::", 64)
    gateway, third = lan.host("gateway", 8, plugged=False), lan.host("arbiter", 9, plugged=False)
    gateway.sysctl("ipv4/ip_forward", 1)
    gateway.sysctl("ipv6/conf/all/forwarding", 1)
    for segment, prefix, hosts in (("near", near, (a, b, gateway)), ("far", far, (gateway, third))):
        lan.add_segment(segment)
        for host in hosts:
            lan.plug(host, segment, segment, f"{prefix}{host.number}/{length}")
    for host, to, via in ((a, far, near), (b, far, near), (third, near, far)):
        host.ip(f"route add {to}0/{length} via {via}8")
    where = f"{far}9:7786" if family == 4 else f"[{far}9]:7786"
    Arbiter(third, "--listen", where)

    keys = {**KEYS, "arbiter": where}
    active, backup = start(a, priority=150, **keys), start(b, **keys)
    await_votes(active, backup)
    lan.cut("a")  # It still reaches the arbiter, but finds that it hears nobody on the LAN.
    backup.wait("active")
    assert owners(lan, client, VIP4) == ["b"] and active.router()["state"] == "backup"


def test_pairs_with_one_vrid_are_kept_apart(lan, a, b):
    arbiter, *_ = cluster(lan, a, b, peers=[a.ipv4, b.ipv4])
    for number, keys in ((3, {"addresses": ["192.0.2.101/24"]}), (5, {"arbiter_id": "site 2"})):
        hosts = [lan.host(f"h{n}", n) for n in (number, number + 1)]
        keys = {**KEYS, "peers": [host.ipv4 for host in hosts], **keys}
        await_votes(start(hosts[0], priority=150, **keys), start(hosts[1], **keys))
    holders = [router["address"] for router in arbiter.status()["routers"] if router["has_vote"]]
    assert holders == ["192.0.2.1", "192.0.2.3", "192.0.2.5"]


def test_status_and_metrics_say_who_holds_what(lan, a, b):
    flags = ("--metrics", "127.0.0.1:9650", "--user", "nobody")
    arbiter, active, backup = cluster(lan, a, b, flags=flags, name='a "b"', top=METRICS)
    epoch = active.router()["arbiter"]["epoch"]
    assert re.search(rf'a "b" +51 +192.0.2.1 +up +held +{epoch} +192.0.2.2', arbiter.show())
    assert f"held here, epoch {epoch}" in active.show('a "b"')
    assert "held by 192.0.2.1" in backup.show('a "b"')
    for host, line in ((arbiter.host, "arbiter_votes 1"), (a, 'role="arbiter"} 1')):
        page = fetch(host)[1]
        assert line in page
        subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=True)

    process = Path(f"/proc/{arbiter.process.pid}/status").read_text()
    assert "Uid:\t65534\t65534" in process and "CapPrm:\t0000000000004000" in process
    await_saved_epoch(arbiter, active)
    refused = arbiter.host.attempt(BINARY, "drain", "--run-dir", arbiter.run_dir)
    assert "this is an arbiter" in refused.stderr and arbiter.end(signal.SIGTERM) == 0


def test_its_file_is_read_again_and_a_damaged_one_is_no_obstacle(lan, a, b):
    arbiter, active, backup = cluster(lan, a, b)
    await_saved_epoch(arbiter, active)
    arbiter.end()
    lan.cut("arbiter")
    arbiter.start()
    assert [router["peers"] for router in arbiter.status()["routers"]] == [[b.ipv4], [a.ipv4]]
    arbiter.end()
    arbiter.state_file.write_text(arbiter.state_file.read_text()[:50])
    lan.heal("arbiter")
    arbiter.start()
    await_votes(active, backup)
    assert "damaged" in arbiter.status()["warnings"][0] and transitions(active) == [2]


@pytest.mark.parametrize("keeps_file", [True, False])
def test_a_stall_at_its_start_lets_no_newcomer_in_unheard(lan, a, b, client, keeps_file):
    arbiter, active, _ = cluster(lan, a, b)
    c = lan.host("c", 3)
    await_saved_epoch(arbiter, active)
    arbiter.end()
    if not keeps_file:
        arbiter.state_file.unlink()
    for port in "ab":
        sever(lan, port, "c")
        sever(lan, port, "arbiter")
    arbiter.start()
    arbiter.process.send_signal(signal.SIGSTOP)
    newcomer = start(c, priority=250, **KEYS)
    await_warning(newcomer, "the arbiter 192.0.2.9 does not answer")  # That takes a second.
    watch = OwnerWatch(client, VIP4, 30)

    for port in "ab":
        lan.allow(f'iifname "{port}" oifname "arbiter"')
        lan.allow(f'oifname "{port}" iifname "arbiter"')
    arbiter.process.send_signal(signal.SIGCONT)

    wait_for(lambda: any(r["has_vote"] for r in arbiter.status()["routers"]), "a vote")
    time.sleep(1)  # A lease that has run out ends the role one lease later.
    answers = watch.stop()
    assert answers.answered > 0 and answers.doubled == 0
    assert len(owners(lan, client, VIP4)) == 1
    if keeps_file:
        assert answers.owner_changes == 0 and transitions(active, newcomer) == [2, 1]


@pytest.mark.parametrize("attach", ["tc", "xdp"])
def test_with_keys_only_those_who_have_them_get_a_vote(lan, a, b, client, attach):
    auth = signing(lan.directory, 1)
    file = lan.directory / "arbiter.toml"
    file.write_text(f'[auth]\nkeys = [{{id = 1, file = "{lan.directory}/1.key"}}]\n')
    top = f'attach = "{attach}"'
    arbiter, active, backup = cluster(lan, a, b, flags=("-c", file), auth=auth, top=top)
    assert active.status()["kernel"]["bad_authentication"] == 0

    stranger = start(lan.host("c", 3), vrid=52, addresses=["192.0.2.101/24"], **KEYS)
    await_warning(stranger, "the arbiter 192.0.2.9 does not answer")
    assert "192.0.2.3 was not signed" in arbiter.status()["warnings"][0]
    assert stranger.router()["state"] == "backup" and arbiter.status()["arbiter"]["sessions"] == 2
    isolate(lan, "a")
    backup.wait("active")
    assert owners(lan, client, VIP4) == ["b"]


def requests_to(host, capture):
    address = socket.inet_aton(host.ipv4)
    frames = (frame.data for frame in capture.frames() if frame.data[30:34] == address)
    return [data[42:] for data in frames if data[42:47] == b"VXAR\2"]


def gave_back(requests):
    """Whether the sender has wanted the vote, and no longer does."""
    wants = [request[26] for request in requests]
    return any(wants) and not wants[-1]


def test_a_voter_ignores_an_old_request_after_its_daemon_has_restarted(lan, a, b):
    _, voter, peer = cluster(lan, a, b, **OUTLASTS_A_RESTART)
    with contextlib.closing(Capture(lan)) as capture:
        voter.cli("drain")
        voter.cli("resume")
        await_votes(voter, peer)
        wait_for(lambda: gave_back(requests_to(a, capture)), "the peer to give the vote back")
        requests = requests_to(a, capture)
    voter.restart(signal.SIGUSR2)
    voter.wait("active")

    last = requests[-1]
    stamp = (int.from_bytes(last[14:22]) + 1).to_bytes(8)
    with b.entered():
        sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with sender:
        sender.settimeout(5)
        for request in (*requests, last[:14] + stamp + last[22:]):
            sender.sendto(request, (a.ipv4, 7785))
        assert sender.recv(1500)[14:22] == stamp  # The first answer is to the only new one.


def test_junk_takes_no_vote_and_no_lasting_room(lan, a, b, client):
    arbiter, active, backup = cluster(lan, a, b)
    with client.entered():
        sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with sender:
        for number in range(1, 12_000):
            opening = b"VXAR\0\0" + struct.pack("!IIQQ", number, 0, 1, 70_000_000)
            for junk in (opening, os.urandom(number % 90), opening[: number % 30]):
                sender.sendto(junk, (arbiter.host.ipv4, 7785))
            sender.sendto(opening, (b.ipv4, 7785))
    status = arbiter.status()["arbiter"]
    assert 1000 < status["sessions"] <= 8192 and status["counters"]["malformed"] > 1000
    backup.restart(signal.SIGTERM)
    await_votes(active, backup)
    assert transitions(active) == [2]
    wait_for(lambda: arbiter.status()["arbiter"]["sessions"] <= 3, "it to forget", timeout=20)


def test_bad_flags_are_named(a):
    def error(*flags):
        done = a.attempt(BINARY, "arbiter", "--run-dir", a.directory / "run", *flags)
        assert done.returncode != 0
        return done.stderr

    assert "--listen is required" in error()
    assert '--listen "third" is not an address' in error("--listen", "third")
    assert "cannot listen on UDP 192.0.2.77:7785" in error("--listen", "192.0.2.77")
    (a.directory / "f").write_text("[[router]]\nvrid = 1\n")
    assert "only [auth] and metrics" in error("--listen", a.ipv4, "-c", a.directory / "f")
