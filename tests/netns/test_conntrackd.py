"""Connections through a pair of NAT gateways outlive a move, with real conntrackd."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from lab.common.wait import wait_for
from stateful import HOOK, SERVER, Site


@pytest.fixture
def site(lan, a, b, client):
    site = Site(lan, a, b, client)
    with site.sockets:
        yield site


def test_busy_and_idle_flows_survive_a_cut_a_drain_and_both_failbacks(site):
    site.start()
    a, b, lan = site.a, site.b, site.lan
    busy, never_used, flows = site.connect(), site.connect(), []
    is_over = Event()

    def keep_busy():
        while not is_over.wait(0.02):
            assert busy.carries()

    def serves(active, backup):
        """Every flow so far works, and one more begins here."""
        active.daemon.wait("active")
        if backup:
            backup.daemon.wait("backup", protected=not backup.daemon.router()["drained"])
        flows.append(site.connect())
        assert all(flow.carries() for flow in flows)

    with ThreadPoolExecutor() as pool:
        transfer = pool.submit(keep_busy)
        try:
            serves(a, b)
            b.await_copies([busy, never_used, *flows])
            lan.cut(*a.ports, a.sync_port)
            serves(b, None)
            # a has stayed Active, so no hook runs there when it has the traffic again.
            assert a.daemon.router()["state"] == "active"
            lan.heal(*a.ports, a.sync_port)
            serves(a, b)
            a.daemon.cli("drain")
            serves(b, a)
            a.daemon.cli("resume")
            serves(a, b)
        finally:
            is_over.set()
        transfer.result()
    assert busy.carries() and never_used.carries()
    assert "hook" not in "".join(a.daemon.warnings() + b.daemon.warnings())


def test_without_conntrackd_a_cut_ends_a_flow(site):
    site.start(has_conntrackd=False, has_hook=False)
    flow = site.connect()
    assert flow.carries()
    site.lan.cut(*site.a.ports)
    site.b.daemon.wait("active")
    assert site.connect().carries() and not flow.carries(timeout=1)


def test_without_the_hook_a_failback_ends_a_flow(site):
    site.start(has_hook=False)
    flow = site.connect()
    site.b.await_copies([flow])
    site.a.daemon.cli("drain")
    assert flow.carries()
    site.a.daemon.cli("resume")
    site.a.daemon.wait("active")
    assert site.connect().carries() and not flow.carries(timeout=1)


def test_a_host_that_lost_its_table_gets_back_the_flows_that_began_on_it(site):
    site.start()
    a, b = site.a, site.b
    flow = site.connect()
    b.await_copies([flow])
    a.daemon.cli("drain")
    wait_for(lambda: SERVER in b.published() and SERVER not in a.published(), "both hooks")
    a.stop_conntrackd()
    a.host.run("conntrack", "-F")
    assert flow.carries() and not a.table()
    a.start_conntrackd()
    a.await_copies([flow])
    a.daemon.cli("resume")
    b.daemon.wait("backup")
    assert flow.carries()


def test_the_check_renews_the_backups_copies_and_hands_over_when_conntrackd_is_gone(site):
    for gateway in (site.a, site.b):
        gateway.host.sysctl("netfilter/nf_conntrack_udp_timeout", 2)
        gateway.host.sysctl("netfilter/nf_conntrack_udp_timeout_stream", 2)
    site.start(refresh="300ms")
    near, far = (site.socket(host, socket.SOCK_DGRAM) for host in (site.client, site.server))
    far.bind((SERVER, 5000))
    near.sendto(b"hello", (SERVER, 5000))
    _, mapped = far.recvfrom(16)

    def is_let_in():
        far.sendto(b"news", mapped)
        return near.recv(16) == b"news"

    # The kernel reports the flow for the last time when it is 2 s old, and that copy lasts 2 s.
    outlived = time.monotonic() + 4.5
    while time.monotonic() < outlived:
        assert is_let_in()
        time.sleep(0.1)
    assert "udp" in site.b.table()
    site.a.stop_conntrackd()
    wait_for(lambda: is_let_in() and site.b.daemon.router()["state"] == "active", "a handover")
    site.a.daemon.wait("backup")
    assert is_let_in()


@pytest.mark.parametrize("words", [[], ["-C"], ["gateway"], ["gateway", "MASTER"], ["--refresh"]])
def test_the_hook_refuses_other_arguments(a, words):
    done = a.attempt(HOOK, *words)
    assert done.returncode == 2 and done.stderr.startswith("usage:")
