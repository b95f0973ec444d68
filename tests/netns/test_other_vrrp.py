"""One election with keepalived or FRR. They are on a, and we are on b."""

import itertools
import time

import pytest

from helpers import DETECTORS, VIP, await_adverts, await_warning, start
from lab.common.wait import wait_for
from lab.daemons.frr import FrrVrrp
from lab.daemons.keepalived import Keepalived
from packets import advert, await_sent, is_advert, send

ranks = pytest.mark.parametrize("theirs", [150, 50], ids=["they rank higher", "we rank higher"])


def expect_one_active(lan, other, ours, we_lead, client, family):
    """The better router wins a contest in which both were Active, and stays."""
    wait_for(other.serves, "the other router to be Active on its own")
    ours.wait("active")

    lan.heal("a")

    ours.wait("active" if we_lead else "backup")
    wait_for(lambda: other.serves() != we_lead, "the other router to agree")
    before = ours.router()
    if we_lead:  # Until it would have timed out, had it not heard us.
        wanted = before["counters"]["adverts_sent"] + (10 if before["detect"] == "sbfd" else 5)

        def enough():
            assert not other.serves()
            return ours.router()["counters"]["adverts_sent"] >= wanted

        wait_for(enough, "five intervals")
    else:
        await_adverts(ours, 5)
    assert (ours.router()["transitions"], other.serves()) == (before["transitions"], not we_lead)
    wait_for(lambda: client.reaches(VIP[family]), "the client to be served")


@ranks
@pytest.mark.parametrize("cast", ["multicast", "unicast"])
@pytest.mark.parametrize("version, family", [(2, 4), (3, 4), (3, 6)])
def test_keepalived(lan, a, b, client, version, family, cast, theirs):
    keys = {"version": version}
    lines = [f"version {version}", "advert_int 0.2"]
    if version == 2:
        keys |= {"password": "longer than 8", "advert_interval": "1s"}
        lines[1:] = ["authentication {", "auth_type PASS", 'auth_pass "longer than 8"', "}"]
    if cast == "unicast":
        own, peer = (a.ipv4, b.ipv4) if family == 4 else (a.ipv6, b.ipv6)
        keys["peers"] = [own]
        lines += [f"unicast_src_ip {own}", "unicast_peer {", peer, "}"]
    lan.cut("a")
    other = Keepalived(a, Keepalived.instance(theirs, family, "\n".join(lines)))
    expect_one_active(lan, other, start(b, family, **keys), theirs < 100, client, family)


@ranks
@pytest.mark.parametrize("detect", ["p2p", "p2mp", "none"])
def test_keepalived_beside_each_other_detector(lan, a, b, client, detect, theirs):
    lan.cut("a")
    other = Keepalived(a, Keepalived.instance(theirs, 4, "version 3\nadvert_int 0.2"))
    expect_one_active(lan, other, start(b, detect=detect), theirs < 100, client, 4)


@ranks
@pytest.mark.parametrize("family, detect", [(6, "sbfd"), *((4, detect) for detect in DETECTORS)])
def test_frr(lan, a, b, client, family, detect, theirs):
    lan.cut("a")
    other = FrrVrrp(a, theirs, 200, family)
    expect_one_active(lan, other, start(b, family, detect=detect), theirs < 100, client, family)


@pytest.mark.parametrize(
    "keys, explanation",
    [
        ({"version": 3}, "it is VRRP version 2 and this router has version 3"),
        ({"version": 2}, "it has a password and this router has none"),
        ({"version": 2, "password": "ours"}, "its password differs"),
    ],
)
def test_a_mismatch_with_keepalived_explains_itself(a, b, keys, explanation):
    """Our adverts are the slower, or each would put off keepalived's next."""
    authentication = "authentication {\nauth_type PASS\nauth_pass theirs\n}"
    Keepalived(a, Keepalived.instance(250, 4, authentication))
    ours = start(b, priority=254, advert_interval="2s", **keys)

    assert explanation in await_warning(ours, "Both routers are Active")
    assert ours.log().count(explanation) == 1
    assert "theirs" not in ours.log()


@pytest.mark.parametrize("own_interval", ["200ms", "50ms"])
def test_backup_adverts_do_not_silence_a_keepalived_active(a, b, capture, own_interval):
    other = Keepalived(a, Keepalived.instance(150, 4, "version 3\nadvert_int 0.2"))
    wait_for(other.serves, "keepalived")
    ours = start(b, priority=1, detect="p2p", backup_advert_interval=own_interval)
    await_adverts(ours, 3)

    times = [packet.time for packet in await_sent(capture, "a", is_advert, 11, time.time())]

    assert sorted(later - sooner for sooner, later in itertools.pairwise(times))[5] < 0.25
    assert ours.router()["transitions"] == 1
    assert ours.router()["counters"]["backup_adverts_sent"] > 10


def test_keepalived_preempts_us_when_it_comes_later(a, b):
    ours = start(b)
    ours.wait("active")
    other = Keepalived(a, Keepalived.instance(150, 4, "version 3\nadvert_int 0.2"))
    assert ours.wait("backup")["active_address"] == a.ipv4
    wait_for(other.serves, "keepalived to take the address")


def test_hop_limit_64_passes_only_from_the_peers_own_mac(a, b, client):
    ours = start(b, 6, peers=[a.link_local])
    ours.wait("active")
    packet = advert(a, 200, 6, ttl=64)

    packet.src = client.mac
    send(client, packet)
    assert "with TTL 64" in await_warning(ours, "bad_ttl")

    packet.src = a.mac
    send(a, packet)
    ours.wait("backup", active_address=a.link_local)
