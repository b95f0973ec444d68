"""The Active fails, leaves or merely stalls."""

import re
import signal
import time

import pytest

from helpers import VIP, await_adverts, await_holders, holders, neighbor, outage_until
from helpers import discriminators, slow_group, start
from lab.common.wait import wait_for
from lab.daemons.vrrp_xdp import Daemon, epoch_seconds, router_table
from lab.topology.lan import VIP4
from lab.traffic.load import stall
from lab.traffic.pinger import Pinger
from packets import VMAC4, VMAC6, advert, await_sent, is_announcement, send


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("attach", ["xdp", "tc"])
def test_a_silent_failure_is_caught_by_bfd(lan, a, b, client, attach, family):
    # At XDP a probe and its reply take four soft interrupts on veth. In an emulated guest the
    # host can pause the "wire" between them, for long enough to send three more probes.
    top = f'attach = "{attach}"'
    active, backup = slow_group([a, b], [250, 100], family, top, bfd_multiplier=20)
    assert backup.status()["interfaces"][0]["attach"] == attach
    assert active.router()["protected"]
    sent_from_xdp = re.findall(r"rx_queue_\d+_xdp_tx: (\d+)", a.run("ethtool", "-S", "eth0"))
    assert any(map(int, sent_from_xdp)) == (attach == "xdp")
    pinger = Pinger(client, VIP[family], "1ms")

    lan.cut("a")

    router = backup.wait("active")
    assert outage_until(pinger, client, VIP[family]) < 1
    assert router["last_transition"]["reason"] == "bfd-timeout"
    assert neighbor(client, VIP[family]) == (VMAC4 if family == 4 else VMAC6)
    assert len(backup.transitions()) == router["transitions"] == 2
    assert "backup -> active (bfd-timeout)" in backup.transitions()[-1]
    assert "probes unanswered" in backup.transitions()[-1]


@pytest.mark.parametrize("kind", ["ipv4", "ipv6", "link_local"])
def test_unicast_peers_fail_over_with_their_own_macs(lan, a, b, client, kind):
    family = 4 if kind == "ipv4" else 6
    lan.block("meta l4proto vrrp ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00")
    keys = {"peers": [getattr(a, kind), getattr(b, kind)], "advert_interval": "1s"}
    start(a, family, priority=150, **keys)
    backup = start(b, family, **keys)
    assert backup.wait("backup", protected=True)["active_address"] == getattr(a, kind)
    pinger = Pinger(client, VIP[family], "1ms")
    assert neighbor(client, VIP[family]) == a.mac

    lan.cut("a")

    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
    assert outage_until(pinger, client, VIP[family]) < 1
    assert neighbor(client, VIP[family]) == b.mac


def test_a_healed_partition_ends_with_one_owner(lan, a, b, client):
    start(a, priority=150)
    backup = start(b)
    backup.wait("backup", protected=True)
    lan.cut("a")
    backup.wait("active")

    lan.heal("a")

    assert backup.wait("backup", protected=True)["last_transition"]["reason"] == "outranked"
    assert holders(VIP4, a, b) == ["a"]
    wait_for(lambda: client.reaches(VIP4), "a to serve the client")


@pytest.mark.parametrize("preempt", [True, False])
def test_three_routers_settle_on_the_best_backup_twice(lan, a, b, preempt):
    c = lan.host("c", 3)
    _, second, third = slow_group([a, b, c], [250, 101, 100], preempt=preempt)

    lan.cut("a")
    third.wait("backup", timeout=5, active_address=b.ipv4, protected=True)
    assert holders(VIP4, b, c) == ["b"]
    assert second.router()["transitions"] == 2

    lan.cut("b")
    assert third.wait("active", timeout=5)["last_transition"]["reason"] == "bfd-timeout"


def test_sigterm_hands_over_without_waiting_for_skew_time(a, b, client):
    active, backup = slow_group([a, b], [250, 100])  # Skew_Time is 6.1 s.
    pinger = Pinger(client, VIP4, "1ms")

    assert active.stop() == 0

    assert outage_until(pinger, client, VIP4) < 1
    assert backup.router()["last_transition"]["reason"] == "active-resigned"
    assert "handed over to 192.0.2.2" in active.transitions()[-1]
    assert holders(VIP4, a, b) == ["b"]


def test_a_leaver_serves_until_its_successor_does(a, b, client):
    active, backup = slow_group([a, b], [250, 100])
    backup.process.send_signal(signal.SIGSTOP)
    active.process.send_signal(signal.SIGTERM)
    wait_for(lambda: "stopping" in active.log(), "the signal to be seen")
    assert client.reaches(VIP4)
    assert active.process.wait(timeout=10) == 0
    assert "no successor was heard" in active.transitions()[-1]


def test_strict_waits_for_skew_time(lan, a, b, capture):
    _, backup = slow_group([a, b], [250, 230], strict=True)
    lan.cut("a")
    takeover = backup.wait("active")["last_transition"]
    assert (takeover["reason"], takeover["skew_us"]) == ("bfd-timeout", 26 * 10**7 // 256)
    announced = await_sent(capture, "b", is_announcement)[0].time
    assert announced - epoch_seconds(takeover["detected_at"]) > 1.015


@pytest.mark.parametrize("attach", ["xdp", "tc"])
def test_stopped_daemons_move_nothing_and_bfd_goes_on(a, b, attach):
    daemons = slow_group([a, b], [250, 100], top=f'attach = "{attach}"', bfd_interval="3.3ms")
    before = daemons[1].status()["kernel"]

    for daemon in daemons:
        stall([daemon.process.pid], 0.3)
    stall([daemon.process.pid for daemon in daemons], 1)

    after = daemons[1].status()["kernel"]
    assert after["replies"] - before["replies"] > 200
    assert after["events"] == before["events"]
    assert [daemon.router()["transitions"] for daemon in daemons] == [2, 1]


def test_a_backup_that_slept_through_its_timer_stays_backup(a, b):
    start(a, priority=150).wait("active")
    backup = start(b)
    backup.wait("backup", protected=True)
    stall([backup.process.pid], 2)
    await_adverts(backup, 4)
    assert backup.router()["transitions"] == 1
    assert "stalled" in backup.status()["warnings"][0]


def test_a_killed_daemons_kernel_stops_using_the_virtual_mac(a, b, client, capture):
    active, backup = slow_group([a, b], [250, 100], advert_interval="500ms", detect="p2mp")
    active.process.kill()
    backup.wait("active")
    since = time.time()
    assert client.reaches(VIP4)
    ports = {f.port for f in capture.frames() if f.time > since and VMAC4 in f.data.hex(":")}
    assert ports == {"b", "client"}


def test_with_bfd_blocked_from_the_start_plain_vrrp_remains(lan, a, b):
    lan.block("udp dport 7784")
    start(a, priority=150).wait("active")
    backup = start(b)
    (warning,) = wait_for(lambda: backup.router()["warnings"], "a warning")
    assert "UDP port 7784" in warning
    assert (backup.router()["transitions"], backup.router()["protected"]) == (1, False)

    lan.cut("a")
    assert backup.wait("active")["last_transition"]["reason"] == "advert-timeout"


def test_many_routers_share_one_session_for_each_family(lan, a, b, client):
    def config(priority):
        return "".join(
            router_table(vrid=vrid, priority=priority, addresses=[address], advert_interval="500ms")
            for vrid in range(101, 151)
            for address in (f"192.0.2.{vrid}/24", f"2001:db8::{vrid}/64")
        )

    Daemon(a, config(150)).wait("active")
    backup = Daemon(b, config(100))
    backup.wait("backup", protected=True)
    assert len({r["bfd"][0]["initiator_discriminator"] for r in backup.status()["routers"]}) == 2

    lan.cut("a")
    backup.wait("active")
    assert {r["last_transition"]["reason"] for r in backup.status()["routers"]} == {"bfd-timeout"}
    assert all(map(client.reaches, ["192.0.2.101", "192.0.2.150", "2001:db8::150"]))


def test_of_two_lans_with_the_same_vrid_and_peer_only_the_cut_one_moves(lan, a, b):
    lan.add_segment("other")
    daemons = []
    for host, priority in ((a, 150), (b, 100)):
        lan.plug(host, "eth1", "other")
        keys = {"addresses": ["fe80::100/64"], "priority": priority, "advert_interval": "500ms"}
        daemons.append(
            Daemon(host, "".join(router_table(interface=i, **keys) for i in ("eth0", "eth1")))
        )
    backup = daemons[1]
    backup.wait("backup", protected=True)

    lan.cut("a-eth1")

    wait_for(lambda: backup.router(1)["state"] == "active", "eth1's router to move")
    await_adverts(backup, 4)
    assert (backup.router(0)["transitions"], backup.router(0)["protected"]) == (1, True)


def test_a_backup_follows_a_router_that_preempts_the_active(lan, a, b):
    c = lan.host("c", 3)
    start(a, priority=150).wait("active")
    backup = start(b)
    backup.wait("backup", protected=True)

    start(c, priority=200)

    backup.wait("backup", active_address=c.ipv4, protected=True)
    await_holders(VIP4, [a, b, c], ["c"])
    assert backup.router()["transitions"] == 1


def test_a_stray_advert_does_not_turn_the_backup_from_the_active(a, b, client):
    _, backup = slow_group([a, b], [250, 100])
    session = discriminators(backup)
    send(client, advert(client, 50, discriminator=9))
    wait_for(lambda: len(backup.router()["peers"]) == 2, "the advert to arrive")
    assert discriminators(backup) == session and backup.router()["protected"]


def test_dead_unicast_peers_do_not_hold_up_adverts_to_the_living(a):
    daemon = start(a, peers=["192.0.2.7", "192.0.2.8", "192.0.2.9"], advert_interval="10ms")

    def tried():
        counters = daemon.router()["counters"]
        return counters["adverts_sent"] + counters["send_errors"] > 400

    wait_for(tried, "enough adverts to fill the neighbour queues")
    assert daemon.router()["counters"]["send_errors"] == 0


def test_a_killed_backup_stops_looking_like_protection(a, b):
    active = start(a, priority=150)
    backup = start(b, priority=1)
    active.wait("active", protected=True)
    backup.process.kill()
    assert active.wait("active", protected=False)["bfd"][0]["state"] == "down"
