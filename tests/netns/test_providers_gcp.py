"""The Google Cloud provider, against a stand-in for gcloud."""

import signal

import pytest

from clouds.api import Refusal
from clouds.gcloud import A, B, C, Gcloud
from clouds.provider import FAILED, NO, REFUSED, Provider, lone_host
from clouds.stand_in import installed
from lab.topology.lan import VIP4

ALIAS = f"{VIP4}/32"


@pytest.fixture
def gcloud(tmp_path):
    with lone_host(tmp_path) as host, installed(host, "gcloud", Gcloud()) as gcloud:
        gcloud.on = lambda instance, *flags: Provider(
            host, "gcp", "--project", "example", "--instance", instance,
            "--peer", C, "--peer", B, "--peer", A, *flags, PATH=gcloud.path,
        )
        gcloud.nic0 = lambda: [gcloud.aliases[instance]["nic0"] for instance in (A, B)]
        gcloud.aliases[A]["nic0"] = [ALIAS]
        yield gcloud


def test_an_alias_moves_once_and_the_others_stay(gcloud):
    gcloud.aliases[A]["nic0"] = ["192.0.2.10/32", ALIAS, "pods:198.51.100.0/28"]
    gcloud.aliases[B]["nic0"] = ["pods:198.51.100.16/28", "192.0.2.16/30"]
    b = gcloud.on(B)
    assert b("verify", VIP4, NO) == f"{A} has {VIP4}"
    b("attach", VIP4)
    b("verify", VIP4)
    b("attach", VIP4)
    gcloud.on(A)("detach", VIP4)
    assert gcloud.changes == [A, B]
    assert gcloud.nic0() == [
        ["192.0.2.10/32", "pods:198.51.100.0/28"], ["pods:198.51.100.16/28", "192.0.2.16/30", ALIAS]
    ]
    b("detach", VIP4)
    assert gcloud.nic0()[1] == ["pods:198.51.100.16/28", "192.0.2.16/30"]
    assert b("verify", VIP4, NO) == f"neither {B} nor a peer has {VIP4}"


def test_an_alias_of_a_secondary_range_moves_only_if_the_range_is_named(gcloud):
    gcloud.aliases[A]["nic1"] = alias = ["pods:198.51.100.7/32"]
    assert "check --range" in gcloud.on(B, "--nic=nic1")("attach", "198.51.100.7", REFUSED)
    assert not gcloud.changes
    gcloud.on(B, "--nic=nic1", "--range=pods")("attach", "198.51.100.7")
    assert gcloud.aliases[A] == {"nic0": [ALIAS], "nic1": []}
    assert gcloud.aliases[B] == {"nic0": [], "nic1": alias}


def test_an_alias_in_another_subnet_is_left_there(gcloud):
    gcloud.subnets[A] = "other"
    assert "another subnet" in gcloud.on(B)("attach", VIP4, REFUSED) and not gcloud.changes


@pytest.mark.parametrize("calls", [3, 4, 6], ids=["unchanged", "released", "added"])
def test_an_attach_that_is_killed_can_be_run_again(gcloud, calls):
    gcloud.aliases[A]["nic0"] += ["192.0.2.10/32"]
    gcloud.kill_after = calls
    assert gcloud.on(B).attempt("attach", VIP4).returncode == -signal.SIGKILL
    gcloud.on(B)("attach", VIP4)
    assert gcloud.nic0() == [["192.0.2.10/32"], [ALIAS]]


def test_a_deleted_peer_does_not_stop_the_move(gcloud):
    del gcloud.aliases[C]
    gcloud.on(B)("attach", VIP4)
    assert gcloud.nic0() == [[], [ALIAS]]


def test_attach_goes_on_if_the_old_actives_detach_beats_it(gcloud):
    def detach():
        gcloud.aliases[A]["nic0"] = []
        raise Refusal("conditionNotMet", "Invalid fingerprint.")

    gcloud.before_change = detach
    gcloud.on(B)("attach", VIP4)
    assert gcloud.nic0() == [[], [ALIAS]]


def test_an_alias_that_is_added_during_the_move_is_kept(gcloud):
    gcloud.before_change = lambda: gcloud.aliases[B]["nic0"].append("192.0.2.10/32")
    gcloud.on(B)("attach", VIP4)
    assert gcloud.nic0() == [[], ["192.0.2.10/32", ALIAS]]


def test_a_failure_gives_its_cause_first(gcloud):
    def forbid():
        raise Refusal("forbidden", "Required 'compute.instances.updateNetworkInterface' " * 9)

    gcloud.before_change = forbid
    assert gcloud.on(B)("attach", VIP4, FAILED).startswith("Required 'compute.instances.update")
    assert gcloud.nic0() == [[ALIAS], []]


def test_an_interface_that_is_not_shown_is_not_taken_for_an_empty_one(gcloud):
    assert gcloud.on(B, "--nic=nic2")("attach", VIP4, FAILED) == f"gcloud shows no nic2 on {B}"
    assert not gcloud.changes
