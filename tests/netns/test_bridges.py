"""Routers on a bridge that also carries a guest.

    guest 192.0.2.21 --- lan0 on a          lan0 on b
                          | eth0             | eth0
    ======================+==================+=====  switch, client
"""

import contextlib
import os
import signal
import socket

import pytest

from helpers import assert_fails_over_by_bfd, restack, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.topology.lan import VIP4
from lab.topology.namespace import pid_and_children
from packets import VMAC4


@pytest.fixture
def guest(lan, a, b):
    for host in (a, b):
        restack(host, "link add lan0 type bridge", "link set eth0 master lan0")
    guest = lan.host("guest", 21, plugged=False)
    a.ip(
        f"link add vm type veth peer name eth0 address {guest.mac} netns {guest.path}",
        "link set vm master lan0 up",
    )
    guest.ip("link set eth0 up", f"address add {guest.ipv4}/24 dev eth0")
    wait_for(lambda: guest.reaches(b.ipv4), "the guest's port")
    return guest


def pair(a, b):
    active = start(a, interface="lan0", priority=150)
    active.wait("active")
    backup = start(b, interface="lan0")
    backup.wait("backup", protected=True)
    return active, backup


def is_local(host):
    entries = host.run("bridge", "fdb", "show", "br", "lan0").splitlines()
    return any(VMAC4 in entry and "master lan0 permanent" in entry for entry in entries)


def frames_for_virtual_mac(listener, sender):
    """How many of the sender's pings to the address reach the listener's port."""
    with listener.entered():
        tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
    with tap, contextlib.suppress(BlockingIOError):
        sender.run("ping", "-c", 20, "-i", "0.002", VIP4)
        count = 0
        while True:
            count += tap.recv(2000, socket.MSG_DONTWAIT)[:6].hex(":") == VMAC4
    return count


def test_ipv6_fails_over(lan, a, b, client, guest):
    assert_fails_over_by_bfd(lan, a, b, client, 6, interface="lan0", bystanders=[b])


def test_the_actives_traffic_is_not_flooded_and_guests_follow_a_handover(a, b, client, guest):
    active, backup = pair(a, b)
    assert frames_for_virtual_mac(guest, client) == 0
    assert frames_for_virtual_mac(client, guest) == 0

    active.cli("drain")
    assert guest.reaches(VIP4) and not is_local(a) and is_local(b)
    active.cli("resume")
    active.wait("active")
    active.restart(signal.SIGUSR2)
    wait_for(lambda: is_local(a), "the entry to be made again")
    active.stop()
    assert not is_local(a)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=lambda s: s.name)
def test_guests_reach_the_next_active_when_this_daemon_dies(a, b, guest, how):
    active, backup = pair(a, b)
    assert guest.reaches(VIP4)
    active.process.send_signal(how)
    backup.wait("active")
    assert guest.reaches(VIP4)
    if how == signal.SIGSTOP:
        active.process.send_signal(signal.SIGCONT)
        backup.wait("backup")
        assert guest.reaches(VIP4) and is_local(a)


def test_cleanup_removes_an_entry_that_outlived_both_processes(a, b, guest):
    active, _ = pair(a, b)
    for pid in reversed(pid_and_children(active.process.pid)):
        os.kill(pid, signal.SIGKILL)
    active.process.wait()
    assert is_local(a)
    a.run(BINARY, "cleanup", *active.directories)
    assert guest.reaches(VIP4) and not is_local(a)
