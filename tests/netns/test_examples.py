"""The manual's examples, run as they are printed."""

import re
import socket
from pathlib import Path

import pytest

from helpers import holders, second_lan
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon

PAGE = (Path(__file__).parents[2] / "docs/examples.md").read_text()


def example(heading, language="toml"):
    return re.search(f"## {heading}.*?```{language}\n(.*?)```", PAGE, re.S)[1]


def start_pair(heading, a, b):
    config = example(heading)
    first = Daemon(a, config)
    first.wait("active")
    return first, Daemon(b, config.replace("priority = 150", "priority = 100"))


@pytest.mark.parametrize("fault", ["link down", "silent cut"])
def test_the_gateway_pair_forwards_both_families_and_moves_as_one(lan, a, b, client, fault):
    switch = lan.host("switch", 20)
    second_lan(lan, a, b, switch)
    switch.ip("address add 192.0.2.253/24 dev eth0", "address add 198.51.100.253/24 dev eth1")
    server = lan.host("server", 11, plugged=False)
    lan.plug(server, "eth0", "far", "198.51.100.11/24", "2001:db8:1::11/64")
    for gateway in (a, b):
        gateway.sysctl("ipv4/ip_forward", 1)
        gateway.sysctl("ipv6/conf/all/forwarding", 1)
    client.ip("route add 198.51.100.0/24 via 192.0.2.254")
    server.ip("route add 192.0.2.0/24 via 198.51.100.254")
    active, backup = start_pair("A gateway pair", a, b)
    backup.wait("backup", protected=True)

    def forwards():
        return client.reaches("198.51.100.11") and client.reaches("2001:db8:1::11")

    wait_for(forwards, "a to forward")  # The IPv6 routes come from Router Advertisements.
    a.ip("link set eth1 down") if fault == "link down" else lan.cut("a-eth1")
    backup.wait("active", timeout=2)
    active.wait("fault" if fault == "link down" else "backup")
    assert forwards()


def test_the_haproxy_pair_follows_haproxy(a, b, client):
    def start_haproxy(host):
        file = host.directory / "haproxy.cfg"
        file.write_text(example("An HAProxy pair", "haproxy"))
        return host.spawn("haproxy", "-db", "-f", file)

    def answer():
        with client.entered():
            connection = socket.create_connection(("192.0.2.100", 80), timeout=5)
        with connection:
            connection.sendall(b"GET /alive HTTP/1.0\r\n\r\n")
            return connection.makefile().readline()

    first = start_haproxy(a)
    start_haproxy(b)
    active, backup = start_pair("An HAProxy pair", a, b)
    backup.wait("backup", protected=True)
    assert holders("192.0.2.100", a, b) == ["a"] and "200" in answer()
    first.kill()
    backup.wait("active")
    assert "200" in answer() and "Connection refused" in active.wait("backup")["warnings"][0]
