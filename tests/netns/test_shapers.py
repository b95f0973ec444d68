"""Adverts and BFD on an uplink that is shaped and full, and their marking."""

import json
import signal
import socket
import time

import pytest
from scapy.layers.inet import IP

from helpers import await_log, host_state, restack, slow_group, start
from lab.common.wait import wait_for
from packets import await_sent, is_advert, is_probe, is_reply

# Each queue holds seconds of traffic, so nothing that waits in it arrives in time.
SHAPERS = {
    "tbf": ["qdisc add dev eth0 root tbf rate 200kbit burst 2k limit 100k"],
    "htb": [
        "qdisc add dev eth0 root handle 5: htb default 1",
        "class add dev eth0 parent 5: classid 5:1 htb rate 200kbit",
    ],
}


def shape(host, kind):
    host.run("tc", "-batch", "-", stdin="\n".join(SHAPERS[kind]) + "\n")


def fill_uplinks(hosts, client, seconds):
    """Sends 20 times what the shapers pass, in sizes that leave no room for a small frame."""
    senders = []
    for host in hosts:
        host.ip(f"neighbor replace {client.ipv4} lladdr {client.mac} dev eth0")
        with host.entered():
            senders.append(socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK))
        senders[-1].setsockopt(socket.SOL_SOCKET, 32, 1 << 22)  # SO_SNDBUFFORCE
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for sender in senders:
            for size in (1400, 1400, 1400, 500, 10, 10, 10, 10):
                sender.sendto(bytes(size), (client.ipv4, 9))
        time.sleep(0.01)
    for host, sender in zip(hosts, senders):
        sender.close()
        root = json.loads(host.run("tc", "-s", "-j", "qdisc", "show", "dev", "eth0", "root"))[0]
        assert root["backlog"] > 50_000


@pytest.mark.parametrize(
    "kind, family, keys",
    [
        ("tbf", 4, {}),
        ("tbf", 6, {"detect": "p2mp"}),
        ("tbf", 4, {"detect": "p2p", "peers": ["192.0.2.1", "192.0.2.2"]}),
        ("htb", 6, {}),
        ("htb", 4, {"detect": "p2p", "peers": ["192.0.2.1", "192.0.2.2"]}),
    ],
    ids=str,
)
def test_a_full_uplink_moves_nothing_and_hides_no_cut(lan, a, b, client, kind, family, keys):
    shape(a, kind)
    keys = {"bfd_interval": "20ms", "bfd_multiplier": 5, "advert_interval": "500ms", **keys}
    active = start(a, family, priority=255, **keys)
    backup = start(b, family, **keys)
    backup.wait("backup", protected=True)
    shape(b, kind)  # One shaper was there first, and one comes later.
    backup.wait("backup", protected=True)
    fill_uplinks([a, b], client, 4)
    assert backup.wait("backup", protected=True)["transitions"] == 1
    assert not active.warnings() and not backup.warnings()

    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"


def test_the_bypass_is_repaired_adopted_and_removed(a, b, client):
    shape(a, "tbf")
    before = host_state(a)
    active, backup = slow_group([a, b], [250, 100], bfd_multiplier=200)
    a.ip("link del vrrp-xdp2")
    wait_for(lambda: "vrrp-xdp3" in a.ip("link show"), "the pair to be made again")
    active.restart(signal.SIGKILL)
    fill_uplinks([a], client, 3)
    assert backup.wait("backup", protected=True)["transitions"] == 1
    active.stop()
    assert host_state(a)["links"] == before["links"]


def test_the_way_past_each_shaper_outlasts_a_restart(a):
    """The new programs are at work before the new daemon has looked at every interface."""
    shape(a, "htb")
    daemon = start(a)
    (entry,) = a.dump("egress")
    assert entry["value"]["priority"] == 0x50000

    def map_id():
        return a.run("bpftool", "map", "show", "pinned", a.pin_dir / "egress").split(":")[0]

    before = map_id()
    daemon.restart(signal.SIGKILL)
    assert map_id() == before and a.dump("egress") == [entry]


def test_a_shaper_that_cannot_be_bypassed_is_warned_of(a):
    restack(a, "link add lan0 link eth0 type macvlan")
    shape(a, "tbf")
    daemon = start(a, interface="lan0")
    await_log(daemon, "wait in the shaper on eth0")
    assert "a full uplink can cause a failover" in daemon.show()


@pytest.mark.parametrize("family, attach", [(4, "tc"), (6, "xdp")])
def test_adverts_and_bfd_carry_the_dscp_and_priority_that_are_set(a, b, capture, family, attach):
    for host in (a, b):
        shape(host, "htb")
        host.run("tc", *"class add dev eth0 parent 5: classid 5:2 htb rate 10mbit".split())
    top = f'attach = "{attach}"\ndscp = 46\npacket_priority = 0x50002'
    start(a, family, top, priority=255)
    start(b, family, top).wait("backup", protected=True)
    for port, wanted in (("a", is_advert), ("a", is_reply), ("b", is_probe)):
        packets = await_sent(capture, port, wanted, 10)
        assert {p[IP].tos if family == 4 else p.payload.tc for p in packets} == {46 << 2}
    for host in (a, b):
        shown = host.run("tc", "-s", "class", "show", "dev", "eth0", "classid", "5:2")
        assert int(shown.split(" bytes ")[1].split()[0]) >= 10
