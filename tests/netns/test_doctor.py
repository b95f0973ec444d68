"""`doctor` says what stands in the way, and changes nothing."""

import re
import shutil

import pytest

from helpers import configuration, host_state, start
from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.bird import Bird
from lab.daemons.keepalived import Keepalived


def doctor(host, config, *prefix, binary=BINARY, pin_dir=None):
    file = host.directory / "given.toml"
    file.write_text(config)
    return host.attempt(
        *prefix, binary, "doctor", "--config", file, "--pin-dir", pin_dir or host.pin_dir
    )


def test_a_sound_host_passes_and_is_left_as_it_was(a):
    before = host_state(a)
    done = doctor(a, configuration())
    assert done.returncode == 0 and not re.search("^(warning|problem)", done.stdout, re.M)
    for topic in ("privileges", "kernel", "modules", "bpffs", "firewall", "daemons"):
        assert re.search(f"^ok +{topic}", done.stdout, re.M)
    assert host_state(a) == before


@pytest.mark.parametrize("attach, interface", [("auto", "eth0"), ("xdp", "eth0"), ("auto", "br0")])
def test_it_foretells_the_hook(a, attach, interface):
    a.ip("link add br0 up type bridge")
    keys = {"top": f'attach = "{attach}"', "interface": interface}
    foretold = re.search(
        r"BFD would run at (XDP|TC): (.*)", doctor(a, configuration(**keys)).stdout
    )
    (actual,) = start(a, **keys).status()["interfaces"]
    assert foretold[1].lower() == actual["attach"]
    assert actual["attach"] == "xdp" or foretold[2] == actual["attach_reason"]
    again = doctor(a, configuration(**keys)).stdout
    assert (
        f"run at {foretold[1]}" in again and "vrrp-xdp (process" in again and "warning" not in again
    )


def test_it_names_each_problem(lan, a):
    a.ip("address flush dev eth0")
    done = doctor(a, configuration() + configuration(interface="eth9"), pin_dir=a.directory)
    assert done.returncode == 1 and "3 problems to fix" in done.stdout
    for problem in (
        "not on a BPF filesystem",
        "has no IPv4 address of its own",
        "no such interface",
    ):
        assert problem in done.stdout
    as_nobody = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")
    done = doctor(a, "vrid = 1", *as_nobody, binary=shutil.copy(BINARY, lan.directory))
    assert (
        re.search("problem +privileges .*CAP_BPF", done.stdout)
        and "given.toml:1: error" in done.stdout
    )


@pytest.mark.parametrize(
    "chain, grade",
    [
        ("hook input priority 0; ip protocol 112 drop", "warning"),
        ("hook input priority 0; meta l4proto { 89, 112 } reject", "warning"),
        ("hook input priority 0; policy drop", "warning"),
        ("hook input priority 0; policy drop; ip protocol 112 accept", "ok"),
        ("hook input priority 0; tcp dport 112 drop", "ok"),
        ("hook forward priority 0; policy drop", "ok"),
        ("hook output priority 0; ip protocol 112 drop", "problem"),
    ],
)
def test_it_finds_a_firewall_that_drops_vrrp(a, chain, grade):
    a.run("nft", "-f", "-", stdin=f"table inet f {{ chain c {{ type filter {chain}; }}; }}")
    assert re.search(
        f"^{grade} +firewall .*protocol 112",
        doctor(a, configuration(peers=["192.0.2.2"])).stdout,
        re.M,
    )


def test_it_reads_iptables_too(a):
    a.run("iptables", "-A", "INPUT", "-p", "112", "-j", "DROP")
    assert len(re.findall("^warning +firewall", doctor(a, configuration()).stdout, re.M)) == 1


def test_a_rule_for_ipv4_does_not_hide_one_for_ipv6(a):
    (a.directory / "nft").write_text("#!/bin/sh\nexit 1\n")  # As on a host that lacks it.
    (a.directory / "nft").chmod(0o755)
    a.environment["PATH"] = f"{a.directory}:{a.environment['PATH']}"
    for program in ("iptables", "ip6tables"):
        a.run(program, "-A", "INPUT", "-p", "112", "-j", "DROP")
    said = doctor(a, configuration()).stdout
    assert re.findall(r"^warning +firewall +(ip6?tables)", said, re.M) == ["iptables", "ip6tables"]


def test_it_finds_other_daemons_in_its_own_namespace(a, b):
    other = Keepalived(a, Keepalived.instance(100))
    Bird(a, {b.ipv4: ""}, 100)
    wait_for(lambda: "BACKUP" in other.log(), "keepalived")
    said = doctor(a, configuration()).stdout
    assert re.search(r"keepalived \(process \d+\) speaks VRRP", said)
    assert re.search(r"bird \(process \d+\) listens for BFD on UDP port 3784", said)
    assert "no other VRRP or BFD daemon" in doctor(b, configuration()).stdout
