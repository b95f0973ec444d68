"""An Active that can send but hears nothing, and one that only seems to."""

import contextlib
import time

import pytest

from helpers import VIP, await_warning, restack, second_lan, start
from lab.common.wait import wait_for
from lab.daemons.keepalived import Keepalived
from lab.topology.faults import deafen
from lab.topology.lan import VIP4, VIP6, VIRTUAL_LINK_LOCAL
from lab.traffic.capture import Capture, owners
from lab.traffic.pinger import Pinger
from packets import VMAC4, VMAC6
from partial import await_served, families, pair, restart, transitions


@families
@pytest.mark.parametrize("detect", ["sbfd", "p2p"])
def test_clients_are_served_again_for_good(lan, a, b, client, family, detect):
    active, backup = pair(a, b, family, detect=detect)
    pinger = Pinger(client, VIP[family], "2ms")
    deafen(lan, "a")
    await_warning(active, "has stepped aside")
    time.sleep(3.5)  # More than a lease, and more than the takeover is provisional.
    assert pinger.stop().length < 0.5
    assert owners(lan, client, VIP[family]) == ["b"] and backup.router()["state"] == "active"

    lan.unblock()
    active.wait("active", quiet=False, transitions=2)
    backup.wait("backup", protected=True)
    assert owners(lan, client, VIP[family]) == ["a"]


@families
def test_an_active_that_is_alone_serves_the_first_client_with_no_transition(lan, a, b, family):
    active, _ = pair(a, b, family, advert_interval="200ms")
    lan.cut("b")
    active.wait("active", quiet=True)
    time.sleep(1.5)  # The lease must not end for want of adverts.
    assert lan.host("client", 10).reaches(VIP[family])
    assert active.wait("active", quiet=False)["transitions"] == 2


def test_an_active_with_a_client_that_answers_never_goes_quiet(lan, a, b, client):
    active, _ = pair(a, b)
    assert client.reaches(VIP4)
    lan.cut("b")
    time.sleep(1.5)
    assert "stepped aside" not in active.log()


@families
def test_a_quiet_active_sends_nothing_from_the_virtual_mac(lan, a, b, client, family):
    """Announcements, Router Advertisements and multipoint BFD would each draw it back."""
    keys = {"detect": "p2mp", "reference_hosts": [client.ipv4], "advert_interval": "200ms"}
    if family == 6:
        keys |= {"addresses": [f"{VIRTUAL_LINK_LOCAL}/64", f"{VIP6}/64"], "ra": {"interval": "4s"}}
    active, backup = pair(a, b, family, **keys)
    wait_for(lambda: active.router()["reference_hosts"][0]["answers"], "the reference")
    deafen(lan, "a")
    active.wait("active", quiet=True)
    backup.wait("active")
    with contextlib.closing(Capture(lan)) as capture:
        time.sleep(4.2)
        sources = {frame.data[6:12].hex(":") for frame in capture.frames() if frame.port == "a"}
    assert a.mac in sources and not sources & {VMAC4, VMAC6}
    assert client.reaches(VIP[family])


@families
def test_a_quiet_hosts_stack_does_not_take_the_clients_back(lan, a, b, client, family):
    active, backup = pair(a, b, family, virtual_mac=False)
    assert client.reaches(VIP[family])
    deafen(lan, "a")
    active.wait("active", quiet=True)
    backup.wait("active")
    a.ip("neighbor flush dev eth0")
    a.attempt(
        "ping", "-c", 1, "-W", "0.2", "-I", VIP[family], client.ipv4 if family == 4 else client.ipv6
    )
    assert b.mac in client.ip(f"neighbor show {VIP[family]}")


def test_link_layer_chatter_is_not_hearing(lan, a, b, client):
    active, _ = pair(a, b)
    lan.block('oifname "a" ether type != 0x88cc')
    lldp = bytes.fromhex("0100000000010200000000" + "1088cc") + bytes(46)
    program = (
        "import socket, time; s = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)\n"
        f"while True: s.sendto({lldp!r}, ('eth0', 0)); time.sleep(0.01)"
    )
    client.spawn("python3", "-c", program)
    active.wait("active", quiet=True)
    time.sleep(0.5)
    assert active.router()["quiet"] and client.reaches(VIP4)


def test_a_bridges_guest_is_not_hearing(lan, a, b, client):
    for host in (a, b):
        restack(host, "link add lan0 type bridge", "link set eth0 master lan0")
    guest = lan.host("guest", 21, plugged=False)
    a.ip(f"link add vm type veth peer name eth0 netns {guest.path}", "link set vm master lan0 up")
    guest.ip("link set eth0 up", f"address add {guest.ipv4}/24 dev eth0")
    active, backup = pair(a, b, interface="lan0")
    Pinger(guest, VIP4, "5ms")
    deafen(lan, "a")
    active.wait("active", quiet=True)
    time.sleep(1.5)
    assert active.router()["quiet"] and backup.router()["state"] == "active"
    assert client.reaches(VIP4)


def test_an_active_that_hears_clients_on_another_link_does_not_step_aside(lan, a, b, client):
    second_lan(lan, a, b, client)
    keys = {"extra_addresses": [{"address": "198.51.100.100/24", "interface": "eth1"}]}
    active, _ = pair(a, b, **keys)
    assert client.reaches("198.51.100.100")
    deafen(lan, "a")
    time.sleep(1.5)
    assert "stepped aside" not in active.log()


@pytest.mark.parametrize("newcomer", ["vrrp-xdp", "keepalived"])
def test_a_better_backup_that_starts_beside_a_quiet_active_leaves_it_be(lan, a, b, newcomer):
    active, backup = pair(a, b, advert_interval="500ms", preempt=False)
    lan.cut("b")
    active.wait("active", quiet=True)
    backup.stop()
    if newcomer == "keepalived":
        config = "global_defs {\nvrrp_version 3\n}\n"
        Keepalived(b, config + Keepalived.instance(200, more="advert_int 0.5\nnopreempt"))
    else:
        lan.block('iifname "a" arp daddr ip 192.0.2.2')  # So only its own question can help.
        start(b, priority=200, advert_interval="500ms", preempt=False)
    lan.heal("b")
    active.wait("active", quiet=False)
    time.sleep(2)
    assert transitions(active) == [2] and VIP4 not in b.addresses()


@pytest.mark.parametrize("detect", ["sbfd", "p2p"])
def test_a_restart_of_a_quiet_active_does_not_draw_the_clients_back(lan, a, b, client, detect):
    active, backup = pair(a, b, detect=detect)
    deafen(lan, "a")
    active.wait("active", quiet=True)
    backup.wait("active")
    await_served(client, 4)
    before = transitions(backup)
    restart(active)
    time.sleep(1.2)
    assert active.router()["quiet"] and transitions(backup) == before and client.reaches(VIP4)


def test_a_multipoint_successor_without_clients_leaves_the_virtual_mac_alone(lan, a, b, client):
    _, backup = pair(a, b, detect="p2mp")
    lan.host("c", 3).spawn("ping", "-i", "0.05", "-w", 30, "-q", b.ipv4)
    lan.block('iifname { "a", "client" } oifname "b"')
    backup.wait("active")
    time.sleep(2.5)
    pinger = Pinger(client, VIP4, "2ms")
    time.sleep(1.5)
    silence = pinger.stop()
    assert silence.lost < silence.sent / 10


@pytest.mark.parametrize("hears_another_link", [False, True])
def test_a_deaf_multipoint_backup_does_not_fight_for_the_virtual_mac(
    lan, a, b, client, hears_another_link
):
    keys = {}
    if hears_another_link:
        second_lan(lan, a, b, client)
        keys["extra_addresses"] = [{"address": "198.51.100.100/24", "interface": "eth1"}]
        keys["reference_hosts"] = [client.ipv4]
    _, backup = pair(a, b, detect="p2mp", **keys)
    if hears_another_link:
        Pinger(client, "198.51.100.2", "5ms")
        b.spawn("ping", "-i", "0.05", "-w", 30, "-q", "198.51.100.10")
    deafen(lan, "b")
    backup.wait("active")
    time.sleep(0.6)
    pinger = Pinger(client, VIP4, "2ms")
    time.sleep(1.5)
    silence = pinger.stop()
    assert silence.lost < silence.sent / 10
