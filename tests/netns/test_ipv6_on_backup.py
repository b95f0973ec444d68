"""With `ipv6_on_backup`, both hosts have the address, and only the Active may serve it."""

import signal
import time

import pytest

from helpers import await_adverts, await_holders, edited, file_check, holders, host_state
from helpers import slow_group, start
from lab.common.wait import wait_for
from lab.topology.lan import VIP4, VIP6, VIRTUAL_LINK_LOCAL
from lab.traffic.capture import owners
from lab.traffic.load import stalled
from lab.traffic.pinger import Pinger
from partial import pair, transitions

KEYS = {"ipv6_on_backup": True, "bfd_interval": "20ms", "bfd_multiplier": 8}


def keeping_pair(a, b, **keys):
    daemons = pair(a, b, 6, **KEYS, **keys)
    await_holders(VIP6, [a, b], ["a", "b"])
    return daemons


def accepts_at_own_mac(host, client):
    """As a client would try whose neighbour cache is out of date."""
    client.ip(f"neighbor replace {VIP6} dev eth0 lladdr {host.mac} nud permanent")
    accepts = client.reaches(VIP6)
    client.ip(f"neighbor del {VIP6} dev eth0")
    return accepts


@pytest.mark.parametrize("virtual_mac", [True, False])
def test_only_the_active_serves_an_address_that_both_hosts_have(lan, a, b, client, virtual_mac):
    _, backup = keeping_pair(a, b, virtual_mac=virtual_mac, extra_addresses=[f"{VIP4}/24"])
    assert holders(VIP4, a, b) == holders(VIRTUAL_LINK_LOCAL, a, b) == ["a"]
    assert owners(lan, client, VIP6) == ["a"]
    assert accepts_at_own_mac(a, client) and not accepts_at_own_mac(b, client)
    assert "does not answer for them" in backup.show("eth0-51-v6")

    lan.cut("a")
    backup.wait("active")
    assert owners(lan, client, VIP6) == ["b"] and client.reaches(VIP4)
    lan.heal("a")
    backup.wait("backup")
    await_holders(VIP4, [a, b], ["a"])
    assert holders(VIP6, a, b) == ["a", "b"] and owners(lan, client, VIP6) == ["a"]
    assert not accepts_at_own_mac(b, client)


def test_the_hosts_reach_each_other_and_the_lan_from_their_own_addresses(a, b, client):
    keeping_pair(a, b)
    for host, other in ((a, b), (b, a), (b, client)):
        assert f"src {host.ipv6} " in host.run("ip", "route", "get", other.ipv6)
        assert host.reaches(other.ipv6)


def test_a_stopped_backup_answers_in_one_detection_time(lan, a, b, client):
    _, backup = slow_group([a, b], [150, 100], 6, **KEYS)
    wait_for(lambda: backup.router()["kernel_takeover"]["armed"], "b to be armed")
    pinger = Pinger(client, VIP6, "2ms")
    with stalled([backup.process.pid]):
        lan.cut("a")
        time.sleep(1.5)
        assert pinger.stop().length < 1


def test_the_address_is_renewed_and_stays_hidden_through_a_restart_and_a_crash(lan, a, b, client):
    active, backup = keeping_pair(a, b)
    before = transitions(active)
    for how in (signal.SIGUSR2, signal.SIGKILL):
        backup.end(how)
        assert VIP6 in b.addresses() and owners(lan, client, VIP6) == ["a"]
        backup.start()
        assert not accepts_at_own_mac(b, client)
    await_adverts(backup, 8)  # Longer than the address's lifetime.
    assert VIP6 in b.addresses() and transitions(active) == before
    assert not [line for line in backup.warnings() if VIP6 in line]


def test_a_dead_backups_address_is_hidden_until_it_expires(lan, a, b, client):
    _, backup = keeping_pair(a, b)
    backup.end(signal.SIGKILL)

    def has_expired():
        assert owners(lan, client, VIP6) == ["a"]
        return VIP6 not in b.addresses()

    wait_for(has_expired, "the address to expire", timeout=20)


def test_only_a_backup_that_could_take_over_keeps_it(a, b):
    before = host_state(b)
    start(a, 6, priority=150, **KEYS).wait("active")
    backup = start(b, 6, top=file_check(b), checks=["ready"], **KEYS)
    backup.wait("backup", protected=True)
    check = b.directory / "ready"
    for end_keeping, keep_again in (
        (lambda: backup.cli("drain"), lambda: backup.cli("resume")),
        (check.unlink, check.touch),
        (
            lambda: backup.reload(edited(backup, "= true", "= false")),
            lambda: backup.reload(edited(backup, "= false", "= true")),
        ),
    ):
        await_holders(VIP6, [a, b], ["a", "b"])
        end_keeping()
        await_holders(VIP6, [a, b], ["a"])
        keep_again()
    await_holders(VIP6, [a, b], ["a", "b"])
    b.ip(f"address del {VIP6}/64 dev eth0")
    await_holders(VIP6, [a, b], ["a", "b"])
    backup.stop()
    check.unlink()
    assert host_state(b) == before
