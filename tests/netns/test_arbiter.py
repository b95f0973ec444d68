"""With an arbiter there is never a second owner, and one fault leaves exactly one."""

import signal
import time

import pytest

from arbitrated import ARBITER, KEYS, await_votes, cluster, isolate, sever
from helpers import (
    OUTLASTS_A_RESTART,
    VIP,
    await_lines,
    await_warning,
    configuration,
    edited,
    file_check,
    lines_of,
    script,
    second_lan,
    start,
)
from lab.common.wait import wait_for
from lab.daemons.arbiter import Arbiter
from lab.daemons.vrrp_xdp import Daemon, router_table
from lab.soak.partitions import Cluster
from lab.topology.lan import VIP4
from lab.traffic.capture import owners
from lab.traffic.owner_watch import OwnerWatch
from lab.traffic.pinger import Pinger
from partial import families, transitions


@families
@pytest.mark.parametrize("virtual_mac", [True, False])
def test_an_isolated_active_is_fenced_by_its_kernel_alone(lan, a, b, client, family, virtual_mac):
    keys = {"arbiter": ARBITER[family], "virtual_mac": virtual_mac, "advert_interval": "1s"}
    _, active, backup = cluster(lan, a, b, family=family, **keys)
    active.process.send_signal(signal.SIGSTOP)
    isolate(lan, "a")
    assert backup.wait("active")["last_transition"]["reason"] == "bfd-timeout"
    assert VIP[family] in a.addresses()
    assert owners(lan, client, VIP[family]) == ["b"]
    client.ip(f"neighbor replace {VIP[family]} dev eth0 lladdr {a.mac} nud permanent")
    assert not client.reaches(VIP[family])

    active.process.send_signal(signal.SIGCONT)
    assert active.wait("backup")["last_transition"]["reason"] == "quorum-lost"
    assert backup.router()["state"] == "active"


@pytest.mark.parametrize("ends", [("a", "b"), ("a", "arbiter"), ("b", "arbiter")], ids="-".join)
def test_the_loss_of_one_path_moves_nothing(lan, a, b, client, ends):
    _, active, backup = cluster(lan, a, b)
    before, pinger = transitions(active, backup), Pinger(client, VIP4, "2ms")
    sever(lan, *ends)
    if "arbiter" in ends:
        await_warning(active if "a" in ends else backup, "the arbiter 192.0.2.9 does not answer")
    else:
        await_warning(backup, "has no lease: 192.0.2.1 is alive, and holds it")
        assert "second owner" in backup.try_cli("force").stderr
        await_warning(active, "the peer 192.0.2.2 gives no promises")
    assert pinger.stop().lost == 0 and transitions(active, backup) == before
    assert owners(lan, client, VIP4) == ["a"]


def test_without_the_arbiter_stalls_restarts_and_a_drain_still_work(lan, a, b, client):
    arbiter, active, backup = cluster(lan, a, b, advert_interval="1s")
    before, pinger = transitions(active, backup), Pinger(client, VIP4, "2ms")
    arbiter.end()
    for daemon in (active, backup):
        daemon.process.send_signal(signal.SIGSTOP)
        time.sleep(0.8)
        daemon.process.send_signal(signal.SIGCONT)
        for how in (signal.SIGUSR2, signal.SIGKILL):
            daemon.restart(how)
    time.sleep(0.6)
    assert pinger.stop().lost == 0 and transitions(active, backup) == before

    pinger = Pinger(client, VIP4, "2ms")
    active.cli("drain")
    backup.wait("active")
    assert pinger.stop().length < 0.35  # Waiting for the promise would take 0.5 s.


def test_with_two_of_three_gone_status_says_why_and_force_serves(lan, a, b, client):
    arbiter, active, backup = cluster(lan, a, b, **OUTLASTS_A_RESTART)
    arbiter.end()
    lan.cut("a")
    warning = await_warning(backup, "`vrrp-xdp force`")
    assert "neither the arbiter 192.0.2.9 nor 192.0.2.1 answers" in warning
    assert owners(lan, client, VIP4) == [] and active.router()["state"] == "backup"

    assert "forced eth0-51" in backup.cli("force")
    assert backup.wait("active")["arbiter"]["forced"] and client.reaches(VIP4)
    backup.restart(signal.SIGKILL)
    await_warning(backup, "was forced to serve without a lease")
    arbiter.start()
    wait_for(lambda: backup.router()["arbiter"]["enforced"], "the lease to be back")
    assert transitions(backup) == [2] and client.reaches(VIP4)


def test_a_peer_that_comes_back_is_a_quorum_without_the_arbiter(lan, a, b, client):
    arbiter, active, backup = cluster(lan, a, b)
    arbiter.end()
    backup.stop()
    active.wait("backup")
    backup.start()
    assert active.wait("active")["arbiter"]["has_lease"] and client.reaches(VIP4)


def test_a_former_active_gets_no_old_epoch_back_from_a_peer_that_has_forgotten(lan, a, b):
    arbiter, former, successor = cluster(lan, a, b, advert_interval="1s")
    former.process.send_signal(signal.SIGSTOP)
    isolate(lan, "a")
    epoch = successor.wait("active")["arbiter"]["epoch"]
    arbiter.end()
    successor.restart(signal.SIGTERM)
    lan.unblock()
    former.process.send_signal(signal.SIGCONT)

    def lease():
        router = former.router()
        return router["state"] == "active" and router["arbiter"]["has_lease"] and router["arbiter"]

    assert wait_for(lease, "a to serve again", timeout=20)["epoch"] > epoch


def test_an_arbiter_that_has_lost_its_file_gives_no_second_owner(lan, a, b, client):
    arbiter, active, backup = cluster(lan, a, b, arbiter_lease="800ms")
    sever(lan, "a", "b")
    await_warning(backup, "has no lease")
    watch = OwnerWatch(client, VIP4, 30)
    wait_for(arbiter.state_file.exists, "the file")
    arbiter.end()
    arbiter.state_file.unlink()
    sever(lan, "a", "arbiter")
    arbiter.start()
    backup.wait("active")
    time.sleep(0.3)
    answers = watch.stop()
    assert (answers.doubled, answers.owner_changes) == (0, 1)


def test_three_routers_outlast_the_arbiter_and_then_each_other(lan, a, b, client):
    arbiter, first, second, third = cluster(lan, a, b, lan.host("c", 3))
    pinger = Pinger(client, VIP4, "2ms")
    arbiter.end()
    await_warning(first, "does not answer")
    assert pinger.stop().lost == 0
    arbiter.start()
    await_votes(first, second, third)
    lan.cut("a")
    wait_for(lambda: owners(lan, client, VIP4) in (["b"], ["c"]), "one successor")
    lan.cut("b")
    third.wait("active")
    assert owners(lan, client, VIP4) == ["c"]


def test_a_third_router_that_is_stopped_is_no_longer_needed(lan, a, b, client):
    arbiter, first, second, third = cluster(lan, a, b, lan.host("c", 3))
    third.stop()
    await_votes(first, second)
    arbiter.end()
    await_warning(first, "does not answer")
    assert owners(lan, client, VIP4) == ["a"]


def test_a_hung_daemon_keeps_no_vote_for_the_sake_of_a_slower_router(lan, a, b, client):
    Arbiter(lan.host("arbiter", 9))
    slow = router_table(vrid=52, addresses=["192.0.2.101/24"], advert_interval="40s", **KEYS)
    active, backup = (
        Daemon(host, router_table(priority=priority, advert_interval="200ms", **KEYS) + slow)
        for host, priority in ((a, 150), (b, 100))
    )
    wait_for(lambda: owners(lan, client, VIP4) == ["a"], "the first owner")
    active.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: owners(lan, client, VIP4) == ["b"], "the second owner")
    active.process.send_signal(signal.SIGCONT)
    assert backup.status()["routers"][0]["arbiter"]["epoch"]


def test_an_address_that_no_gate_covers_is_warned_of(a):
    extra = [{"address": "198.51.100.100", "interface": "lo"}]
    await_warning(start(a, extra_addresses=extra, **KEYS), "no gate sees the packets")


def test_hooks_wait_for_the_lease_and_get_a_growing_epoch(lan, a, b):
    told = lan.directory / "told"
    hook = script(a, "h", f'[ $2 = backup ] || echo "$VRRP_XDP_STATE $VRRP_XDP_EPOCH" >> {told}')
    keys = {"before_active": [hook], "on_change": [hook], "top": 'user = "nobody"'}
    _, active, backup = cluster(lan, a, b, **keys)
    sever(lan, "a", "b")
    await_warning(backup, "has no lease")
    assert len(lines_of(lan)) == 2
    isolate(lan, "a")
    backup.wait("active")
    lan.unblock()
    active.wait("active")
    wait_for(lambda: len(lines_of(lan)) == 6, "the hooks")
    states, epochs = zip(*(line.split() for line in lines_of(lan)))
    assert states == ("before-active", "active") * 3 and epochs[::2] == epochs[1::2]
    assert int(epochs[0]) < int(epochs[2]) < int(epochs[4]) == active.router()["arbiter"]["epoch"]


def test_an_active_that_is_adopted_without_its_lease_tells_no_hook_and_no_cloud(lan, a, b):
    Arbiter(lan.host("arbiter", 9))
    hold = a.directory / "hold"
    hold.touch()
    waits = 'echo $2 >> told; while [ $2 = active -a -e hold ]; do sleep 0.02; done'
    keys = {"advert_interval": "1s", **KEYS}
    cloud = {"command": [script(a, "provider", "echo $1 >> calls")], "verify_interval": "1h"}
    active = start(a, priority=150, on_change=[script(a, "hook", waits)], cloud=cloud, **keys)
    backup = start(b, **keys)
    await_votes(active, backup)
    wait_for(lambda: "active" in lines_of(a) and "attach" in lines_of(a, "calls"), "the calls")
    active.end(signal.SIGKILL)
    isolate(lan, "a")
    backup.wait("active")
    hold.unlink()
    calls = lines_of(a, "calls")
    active.start()
    active.wait("backup")
    assert "adopted as active" in active.log()
    await_lines(a, ["backup", "active", "backup"])
    assert not {"attach", "verify"} & set(lines_of(a, "calls")[len(calls):])


def test_an_active_whose_lease_is_reloaded_in_a_partition_yields_to_the_holder(lan, a, b, client):
    _, active, backup = cluster(lan, a, b, arbiter_lease="800ms")
    isolate(lan, "a")
    active.reload(edited(active, 'arbiter_lease = "800ms"', 'arbiter_lease = "700ms"'))
    backup.wait("active")
    await_warning(active, "still serves without a lease")
    for match in ('iifname "arbiter"', 'oifname "arbiter"'):  # The routers never hear each other.
        lan.allow(match)
    wait_for(lambda: any("quorum-lost" in line for line in active.transitions()), "a to yield")


def test_a_group_moves_whole_with_an_arbiter_on_one_of_its_lans(lan, a, b, client):
    second_lan(lan, a, b, client)
    Arbiter(lan.host("arbiter", 9))

    def run(host, priority):
        keys = {"group": "g", "priority": priority, "advert_interval": "200ms", **KEYS}
        far = router_table(interface="eth1", addresses=["198.51.100.100/24"], **keys)
        return Daemon(host, router_table(**keys) + far)

    active, backup = run(a, 150), run(b, 100)
    await_votes(active, backup)
    active.cli("drain")
    backup.wait("active")
    active.cli("resume")
    await_votes(active, backup)
    lan.cut("a", "a-eth1")
    backup.wait("active")
    active.wait("backup")
    assert client.reaches(VIP4) and client.reaches("198.51.100.100")


def test_a_group_whose_takeover_is_cancelled_keeps_no_lease_from_a_better_host(lan, a, b, client):
    second_lan(lan, a, b, client)
    Arbiter(lan.host("arbiter", 9))

    def run(host, priority, top="", **keys):
        shared = {"group": "g", "priority": priority, "advert_interval": "200ms", **KEYS}
        far = router_table(interface="eth1", addresses=["198.51.100.100/24"], **shared)
        return Daemon(host, top + router_table(**shared, **keys) + far)

    active = run(a, 150, file_check(a), checks=["ready"])
    active.wait("active")
    hook = script(b, "slow", "echo started >>told; exec sleep 60")
    await_votes(active, run(b, 100, before_active=[hook], hook_timeout="60s"))
    sever(lan, "b", "arbiter")
    (a.directory / "ready").unlink()
    await_lines(b, ["started"])  # It has both leases now.

    for port in "ab":  # It loses the lease for eth0, and could keep that for eth1.
        lan.block(f'iifname "{port}" oifname != "arbiter" udp dport 7785')
    (a.directory / "ready").touch()

    active.wait("active")
    assert owners(lan, client, VIP4) == ["a"] and client.reaches("198.51.100.100")


@pytest.mark.parametrize("order", ["active first", "backup first"])
def test_a_live_pair_turns_it_on_and_off_and_is_warned_halfway(lan, a, b, client, order):
    Arbiter(lan.host("arbiter", 9))
    active, backup = start(a, priority=150), start(b, priority=100)
    backup.wait("backup", protected=True)
    before, pinger = transitions(active, backup), Pinger(client, VIP4, "2ms")
    (first, first_priority), (second, second_priority) = sorted(
        [(active, 150), (backup, 100)], key=lambda host: host[1], reverse=order == "active first"
    )
    first.reload(configuration(priority=first_priority, **KEYS))
    await_warning(first, "has no arbiter, and this router has one")
    await_warning(second, "has an arbiter, and this router has none")
    second.reload(configuration(priority=second_priority, **KEYS))
    await_votes(active, backup)
    wait_for(lambda: not active.router()["warnings"] + backup.router()["warnings"], "no warning")

    first.reload(configuration(priority=first_priority))
    time.sleep(0.6)
    second.reload(configuration(priority=second_priority))
    time.sleep(0.6)
    assert pinger.stop().lost == 0 and transitions(active, backup) == before
    assert active.router()["arbiter"] is None and a.dump("quorums") == a.dump("renewals") == []


def test_an_arbiter_that_never_answers_does_not_stop_a_live_active(lan, a, client):
    active = start(a)
    active.wait("active")
    active.reload(configuration(**KEYS))
    await_warning(active, "still serves without a lease")
    assert client.reaches(VIP4)


def test_a_reload_that_replaces_the_address_keeps_the_pair_together(lan, a, b, client):
    _, active, backup = cluster(lan, a, b)
    active.reload(edited(active, VIP4, "192.0.2.101"))
    await_votes(active, backup)
    sever(lan, "a", "b")
    await_warning(backup, "192.0.2.1 is alive, and holds it")
    assert owners(lan, client, "192.0.2.101") == ["a"] and owners(lan, client, VIP4) == []


@pytest.mark.parametrize("routers", [2, 3])
def test_random_partitions_and_kills_give_no_double_answer(lan, routers):
    answers = Cluster(lan, routers, seed=routers).run(8)
    assert answers.doubled == 0 and answers.answered > answers.asked / 10


def test_the_watch_sees_the_double_answers_of_plain_vrrp(lan):
    plain = Cluster(lan, 2, seed=0, arbiter=None)
    plain.heal()
    watch = OwnerWatch(plain.client, VIP4, 30)
    sever(lan, "a", "b")
    plain.daemons[1].wait("active")
    time.sleep(0.2)
    assert watch.stop().doubled > 0
