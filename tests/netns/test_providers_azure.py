"""The Azure provider, against a stand-in for az."""

import signal

import pytest

from clouds.az import A, B, C, NETWORK, SUBSCRIPTION, Az, configuration
from clouds.provider import FAILED, NO, REFUSED, Provider, lone_host
from clouds.stand_in import installed
from lab.topology.lan import VIP4, VIP6

PUBLIC = f"{NETWORK}/publicIPAddresses/front"


@pytest.fixture
def az(tmp_path):
    with lone_host(tmp_path) as host, installed(host, "az", Az()) as az:
        az.on = lambda nic, *flags: Provider(
            host, "azure", "--subscription", SUBSCRIPTION, "--nic", nic,
            "--peer", C, "--peer", B, "--peer", A, *flags, PATH=az.path,
        )
        az.nics[A]["shared"] = configuration(VIP4)
        yield az


@pytest.mark.parametrize("spelling", ["IP", "Ip"])
def test_a_configuration_moves_once_and_the_others_stay(az, spelling):
    az.spelling = spelling
    az.nics[A]["other"] = configuration("192.0.2.10")
    az.nics[B]["primary"]["groups"] = [f"{NETWORK}/applicationSecurityGroups/{n}" for n in "xy"]
    b = az.on(B)
    assert b("verify", VIP4, NO) == f"{A} has {VIP4}"
    b("attach", VIP4)
    b("verify", VIP4)
    b("attach", VIP4)
    az.on(A)("detach", VIP4)
    assert az.changes == [A, B]
    assert (az.addresses(A), az.addresses(B)) == (["192.0.2.1", "192.0.2.10"], ["192.0.2.2", VIP4])
    b("detach", VIP4)
    assert az.addresses(B) == ["192.0.2.2"]


@pytest.mark.parametrize("calls", [3, 4, 5], ids=["unchanged", "deleted", "created"])
def test_the_public_ip_follows_even_if_attach_is_killed(az, calls):
    az.nics[A]["shared"]["public"] = PUBLIC.replace("/net/", "/NET/")
    az.kill_after = calls
    b = az.on(B, "--public-ip", f"{VIP4}={PUBLIC}")
    assert b.attempt("attach", VIP4).returncode == -signal.SIGKILL
    b("attach", VIP4)
    assert az.nics[B]["vrrp-xdp-192-0-2-100"] == configuration(VIP4, PUBLIC)


@pytest.mark.parametrize("nic, verb", [(B, "attach"), (A, "verify"), (A, "detach")])
def test_a_public_ip_that_is_not_named_is_not_dropped(az, nic, verb):
    az.nics[A]["shared"]["public"] = PUBLIC
    assert "name it with --public-ip" in az.on(nic)(verb, VIP4, REFUSED) and not az.changes


def test_a_configuration_that_is_incomplete_is_mended_in_place(az):
    a = az.on(A, "--public-ip", PUBLIC)
    assert a("verify", VIP4, NO).endswith("lacks the public IP front")
    a("attach", VIP4)
    az.nics[A]["shared"]["state"] = "Failed"
    assert a("verify", VIP4, NO).endswith("failed to provision")
    a("attach", VIP4)
    assert az.nics[A]["shared"] == configuration(VIP4, PUBLIC)


@pytest.mark.parametrize("nic, verb", [(B, "attach"), (A, "detach")])
def test_a_primary_configuration_is_never_deleted(az, nic, verb):
    assert "primary address" in az.on(nic)(verb, "192.0.2.1", REFUSED) and not az.changes


def test_an_ipv6_address_moves_only_to_an_interface_that_has_none(az):
    az.nics[A]["six"] = configuration("2001:DB8:0:0::0100")
    az.nics[C]["six"] = configuration("2001:db8::3")
    assert "only one IPv6" in az.on(C)("attach", VIP6, REFUSED) and not az.changes
    az.on(B)("attach", VIP6)
    assert (az.addresses(A), az.addresses(B)) == (["192.0.2.1", VIP4], ["192.0.2.2", VIP6])


def test_a_configuration_with_our_name_is_not_overwritten(az):
    az.nics[B]["vrrp-xdp-192-0-2-100"] = configuration("192.0.2.10")
    assert "another address" in az.on(B)("attach", VIP4, REFUSED) and not az.changes


def test_an_address_in_another_subnet_is_left_there(az):
    az.nics[A]["primary"]["subnet"] += "-other"
    assert "another subnet" in az.on(B)("attach", VIP4, REFUSED) and not az.changes


def test_a_deleted_peer_does_not_stop_the_move(az):
    del az.nics[C]
    az.on(B)("attach", VIP4)
    assert VIP4 in az.addresses(B)


def test_attach_goes_on_if_the_old_actives_detach_beats_it(az):
    az.before_change = lambda: az.nics[A].pop("shared")
    az.on(B)("attach", VIP4)
    assert VIP4 in az.addresses(B)


def test_an_address_is_not_taken_from_a_stranger(az):
    az.nics["group-x/nic-x"] = {"theirs": az.nics[A].pop("shared")}
    assert az.on(B)("attach", VIP4, FAILED).startswith("(PrivateIPAddressInUse)")
    assert az.changes == [B]
