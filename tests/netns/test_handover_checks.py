"""Checks with on_failure = "handover", and the ping and http kinds."""

import socket
import threading
import time

import pytest

from helpers import OUTLASTS_A_RESTART, VIP, await_warning, configuration, file_check, holders
from lab.common.wait import wait_for
from lab.daemons.keepalived import Keepalived
from lab.daemons.vrrp_xdp import Daemon, table
from lab.topology.lan import VIP4
from lab.topology.namespace import pid_and_children
from lab.traffic.pinger import Pinger
from partial import families, restart, transitions


def checked(host, check, family=4, **keys):
    keys = {"advert_interval": "300ms", "preempt": False, "checks": ["ready"], **keys}
    return Daemon(host, configuration(family, **keys) + check)


def checked_pair(a, b, check=None, family=4, **keys):
    def start(host, priority):
        own = check or file_check(host, on_failure="handover")
        return checked(host, own, family, priority=priority, **keys)

    active = start(a, 150)
    active.wait("active")
    backup = start(b, 100)
    backup.wait("backup", active_address=a.source(family))
    return active, backup


def fail(daemon):
    (daemon.host.directory / "ready").unlink()
    await_warning(daemon, "check ready failed")


def await_check(daemon, state):
    def reached():
        (check,) = daemon.status()["checks"]
        return check if check["state"] == state else None

    return wait_for(reached, f"the check to be {state}")


@pytest.mark.parametrize("detect", ["sbfd", "p2p", "p2mp", "none"])
def test_a_failure_moves_the_address_at_once_whatever_preempt_says(a, b, client, detect):
    active, backup = checked_pair(a, b, detect=detect)
    pinger = Pinger(client, VIP4, "2ms")
    (a.directory / "ready").unlink()
    assert backup.wait("active")["last_transition"]["reason"] == "handover"
    left = active.wait("backup")["last_transition"]
    assert left["reason"] == "check-failed" and "handed over to 192.0.2.2" in left["detail"]
    assert pinger.stop().length < 0.2


def test_with_no_healthy_peer_it_serves_on_until_there_is_one(a, b, client):
    active, backup = checked_pair(a, b, **OUTLASTS_A_RESTART)
    fail(backup)
    fail(active)
    restart(active, backup)
    time.sleep(3.5)
    assert transitions(active, backup) == [2, 1] and client.reaches(VIP4)
    assert "serves on until a healthy peer" in await_warning(active, "check ready failed")

    (b.directory / "ready").touch()
    backup.wait("active")
    active.wait("backup")


@pytest.mark.parametrize("how", ["cut", "stop"])
def test_an_unhealthy_router_does_not_preempt_but_replaces_a_peer_that_is_gone(
    lan, a, b, client, how
):
    active, backup = checked_pair(a, b, preempt=True)
    fail(active)
    backup.wait("active")
    fail(backup)
    time.sleep(1.5)
    assert transitions(active, backup) == [3, 2]
    lan.cut("b") if how == "cut" else backup.stop()
    reason = active.wait("active")["last_transition"]["reason"]
    assert reason == ("bfd-timeout" if how == "cut" else "active-resigned") and client.reaches(VIP4)


@families
def test_the_death_and_return_of_a_shared_gateway_move_nothing(lan, a, b, client, family):
    """b checks so seldom that its last success is always older than a's failure."""
    gateway = lan.host("gateway", 9)

    def check(interval):
        address = gateway.ipv4 if family == 4 else gateway.ipv6
        return table(
            "check",
            name="ready",
            ping=address,
            interval=interval,
            timeout="200ms",
            on_failure="handover",
        )

    active = checked(a, check("100ms"), family, priority=150)
    active.wait("active")
    backup = checked(b, check("1h"), family)
    backup.wait("backup", protected=True)
    await_check(backup, "passing")
    lan.cut("gateway")
    assert "did not answer a ping" in await_check(active, "failing")["detail"]
    time.sleep(1)
    assert client.reaches(VIP[family])
    lan.heal("gateway")
    await_check(active, "passing")
    assert transitions(active, backup) == [2, 1]

    backup.reload(backup.config_file.read_text().replace("1h", "100ms"))
    lan.block('iifname "gateway" oifname "a"')
    backup.wait("active")


@pytest.mark.parametrize("peer", ["vrrp-xdp", "keepalived"])
def test_a_peer_with_no_such_check_takes_the_offer_too(a, b, peer):
    active = checked(a, file_check(a, on_failure="handover"), priority=150)
    active.wait("active")
    if peer == "keepalived":
        config = "global_defs {\nvrrp_version 3\n}\n"
        other = Keepalived(b, config + Keepalived.instance(100, more="advert_int 0.3\nnopreempt"))
        wait_for(lambda: "BACKUP" in other.log(), "keepalived")
    else:
        checked(b, "", checks=[]).wait("backup", protected=True)
    fail(active)
    active.wait("backup", timeout=15)  # On a busy machine, keepalived may miss the first prompt.
    wait_for(lambda: holders(VIP4, a, b) == ["b"], "b to serve alone")


def test_a_peer_that_starts_after_the_offer_takes_it_too(a, b):
    active = checked(a, file_check(a, on_failure="handover"), priority=150)
    active.wait("active")
    fail(active)
    wait_for(lambda: active.router()["counters"]["resignations_sent"], "the first prompt")
    checked(b, "", checks=[]).wait("active", timeout=15)
    wait_for(lambda: holders(VIP4, a, b) == ["b"], "b to serve alone")


def test_a_ping_check_says_why_it_cannot_send(a):
    daemon = checked(a, table("check", name="ready", ping="203.0.113.1", timeout="100ms"))
    assert "Network is unreachable" in await_check(daemon, "failing")["detail"]


def test_a_link_local_address_is_pinged_on_its_interface(a, client):
    daemon = checked(a, table("check", name="ready", ping=client.link_local, interface="eth0"))
    assert await_check(daemon, "passing")["detail"] == f"{client.link_local} answered"


class Server:
    """Answers every request with `response`, or never if that is None."""

    def __init__(self, host, family):
        self.response, self.requests, self.silent = b"", [], []
        with host.entered():
            address = ("127.0.0.1", 8080) if family == 4 else ("::1", 8080)
            self.socket = socket.create_server(
                address, family=socket.AF_INET if family == 4 else socket.AF_INET6
            )
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        while True:
            try:
                connection, _ = self.socket.accept()
            except OSError:
                return
            self.requests.append(connection.recv(4096))
            if self.response is None:
                self.silent.append(connection)
                continue
            with connection:
                connection.sendall(self.response)

    def close(self):
        self.socket.shutdown(socket.SHUT_RDWR)
        for each in (self.socket, *self.silent):
            each.close()


@families
def test_an_http_check_follows_the_status_and_starts_no_process(a, family):
    server = Server(a, family)
    host = "127.0.0.1:8080" if family == 4 else "[::1]:8080"
    keys = {"interval": "50ms", "timeout": "500ms", "fall": 1, "rise": 1}
    daemon = checked(
        a, table("check", name="ready", http=f"http://{host}/health?key=secret", **keys)
    )

    def expect(state, detail):
        wait_for(lambda: detail in await_check(daemon, state)["detail"], detail)

    for response, state, detail in [
        (b"HTTP/1.1 200 OK\r\n\r\n" + bytes(20000), "passing", "/health: status 200"),
        (b"HTTP/1.1 503 Busy\r\n\r\n", "failing", "status 503"),
        (
            b"HTTP/1.1 103 Early\r\nLink: x\r\n\r\nHTTP/1.1 302 Found\r\n\r\n",
            "passing",
            "status 302",
        ),
        (b"SSH-2.0-OpenSSH\r\n", "failing", "not HTTP"),
        (b"", "failing", "closed the connection"),
        (None, "failing", "no response in 500ms"),
    ]:
        server.response = response
        expect(state, detail)
    server.close()
    expect("failing", "Connection refused")
    assert server.requests[0].startswith(
        f"GET /health?key=secret HTTP/1.1\r\nHost: {host}\r\n".encode()
    )
    assert "secret" not in daemon.log() + daemon.show("--json")
    runner = pid_and_children(daemon.process.pid)[1]
    with open(f"/proc/{runner}/stat") as stat:
        assert stat.read().rsplit(") ", 1)[1].split()[8] == "0"  # No child has ever touched a page.
