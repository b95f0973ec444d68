"""Public keepalived.conf files: each imports, or fails for a known reason; and then behaves as it
does under keepalived.

    a: keepalived     one LAN for each interface that the file names     b: its import
         +================================================================+
"""

import functools
import re
import subprocess

import pytest

import public_files
from imported import ADVERTS, Imported, Original, await_active, await_same, network_state
from lab import BINARY
from lab.common.wait import wait_for
from lab.traffic.capture import ETH_P_IP, ETH_P_IPV6, IPPROTO_VRRP

pytestmark = pytest.mark.skipif(
    not public_files.directory(),
    reason=f"{public_files.VARIABLE} names no directory of keepalived.conf files",
)

# The error that each of these must give.
ERRORS = {
    "briefklammern.conf": "vrrp_script has no name",
    "elonn-snort-router.conf": "this } closes no block",
    "upstream-ssl-get-auth-ah.conf": "auth_type AH: IPsec AH is not supported",
}
# What the error tells the user to do, as a pattern and its replacement.
WAYS_OUT = {
    "briefklammern.conf": (r"vrrp_script {", "vrrp_script check_script {"),
    "upstream-ssl-get-auth-ah.conf": (r"auth_type AH", "auth_type PASS"),
}
# Static entries name networks that the lab lacks. Files of our own test them, and an
# address that is listed twice.
LEFT_OUT_OF_THE_RUN = {
    "upstream-routes.conf": (r"static_routes {[^}]*}", ""),
    "upstream-rules.conf": (r"static_rules {[^}]*}", ""),
    "upstream-vrrp.conf": (r".* label eth0:1", ""),
}
# The reasons that are given for IPVS, mail, SNMP, D-Bus and AH.
STAYS_OUT = "there is no load balancer|no mail is sent|there is no SNMP or D-Bus|auth_type AH"
# Every other loss: the name of the macvlan, on each of these lines.
LOST_NAMES = {"zillow-gateway.conf": [32, 85], "include-nested": [20]}
# Its two instances have different peers, so no second host can run the same file.
HAS_NO_PAIR = {"elonn-snort-router.conf"}
# In one transaction, so that no advert of b slips through.
BLOCK_ONLY_B = f"""
flush chain bridge lab blocked
add rule bridge lab blocked iifname "b*" {ADVERTS} drop
"""


def run(*arguments):
    return subprocess.run([BINARY, *arguments], capture_output=True, text=True, timeout=30)


@pytest.mark.parametrize("name", public_files.names())
def test_a_sample_imports_whole_or_fails_with_its_error(name, tmp_path):
    file = public_files.main_file(name)
    done = run("import", file)
    if name in ERRORS:
        assert done.returncode == 1 and f"error: {ERRORS[name]}" in done.stderr
        return
    assert done.returncode == 0, done.stderr
    parts = [file] if file.name == name else file.parent.rglob("*.conf")
    count = sum(len(re.findall(rb"^\s*vrrp_instance", p.read_bytes(), re.M)) for p in parts)
    (tmp_path / "out.toml").write_text(done.stdout)
    assert f"ok, {count} router" in run("check", tmp_path / "out.toml").stdout


@pytest.mark.parametrize("name", public_files.names())
def test_a_sample_loses_only_what_stays_out_when_it_is_run_as_it_is(name):
    """It is only checked, once for each host that its @ lines name."""
    file = public_files.main_file(name)
    for host in set(re.findall(r"^\s*@\^?(\w+)", file.read_text("latin-1"), re.M)) or {"any"}:
        done = run("check", "--keepalived", file, "--config-id", host)
        said = done.stdout + done.stderr
        assert done.returncode == ("auth_type AH" in said), said
        losses = re.findall(r":(\d+): (?:not carried over|error): (.*)", said)
        rest = [(int(n), why.split(":")[0]) for n, why in losses if not re.search(STAYS_OUT, why)]
        assert rest == [(n, "the interface of use_vmac") for n in LOST_NAMES.get(name, [])]


def build_hosts(lan, sample):
    """Host b has the higher addresses, so it wins a tie, and keepalived must accept its adverts."""
    hosts = lan.host("a", 1, plugged=False), lan.host("b", 2, plugged=False)
    interfaces = sample.interfaces()
    for number, interface in enumerate(interfaces):
        lan.add_segment(f"lan{number}")
        for host in hosts:
            address = f"198.18.{number}.{host.number}"
            if number == 0 and sample.ends():
                address = sorted(sample.ends())[host.number - 1]
            lan.plug(host, interface, f"lan{number}", f"{address}/24")
    for host in hosts:
        host.ip(
            *(f"address add {source} dev lo" for source in sample.route_sources()),
            *(f"route append {via} dev {dev or interfaces[0]}" for via, dev in sample.gateways()),
        )
    return hosts


def latest_adverts(capture, host):
    """Of each instance on the host. The checksum is left out, because it may cover the source."""
    latest = {}
    for frame in capture.frames():
        data, kind = frame.data, int.from_bytes(frame.data[12:14])
        name, _, interface = frame.port.partition("-")
        if name == host.name and kind == ETH_P_IP and data[23] == IPPROTO_VRRP:
            message, destination = data[34:], data[30:34]
        elif name == host.name and kind == ETH_P_IPV6 and data[20] == IPPROTO_VRRP:
            message, destination = data[54:], data[38:54]
        else:
            continue
        latest[interface, kind, message[1]] = (
            f"{(message[:6] + message[8:]).hex(' ')} on {interface}"
            f" from {'the virtual' if data[6:9].hex() == '00005e' else 'its own'} MAC"
            f" to {destination.hex() if data[0] & 1 else 'a peer'}"
        )
    return set(latest.values())


@pytest.mark.parametrize("name", [n for n in public_files.names() if n not in HAS_NO_PAIR])
def test_a_sample_runs_as_it_does_under_keepalived(name, lan, capture):
    edit = (WAYS_OUT | LEFT_OUT_OF_THE_RUN).get(name, ("^", ""))
    sample = public_files.Sample(name, lambda text: re.sub(*edit, text))
    a, b = build_hosts(lan, sample)
    before = {host: network_state(host) for host in (a, b)}

    # Apart, both are Active, and do and say the same.
    lan.block(ADVERTS)
    a_is_peer = bool(sample.ends()) and sample.ends()[0] > sample.ends()[1]
    old = Original(a, sample.write(a, a_is_peer))
    new = Imported(b, sample.write(b, not a_is_peer))
    # Where packets to an address are dropped, keepalived has it behind a firewall rule and vrrp-xdp
    # keeps it off the interface. The adverts list it all the same.
    accepts = "accept = false" not in new.config_file.read_text()

    def added(host):
        state = network_state(host) - before[host]
        return {line for line in state if accepts or not line.startswith("address")}

    await_active(old, new)
    assert old.states() == new.states()
    served = await_same(lambda: added(a), lambda: added(b), "addresses, routes and rules")
    of_a, of_b = (functools.partial(latest_adverts, capture, host) for host in (a, b))
    wait_for(lambda: len(of_a()) == len(old.states()), "an advert of every instance")
    await_same(of_a, of_b, "adverts")

    # Each accepts the other's adverts, which leaves one Active.
    lan.switch.run("nft", "-f", "-", stdin=BLOCK_ONLY_B)
    wait_for(
        lambda: all(r["counters"]["adverts_received"] for r in new.status()["routers"]),
        "every router to hear keepalived",
    )
    lan.unblock()
    wait_for(lambda: not any(old.states().values()), "keepalived to give way")
    assert all(new.states().values())
    wait_for(lambda: (added(a) & served, added(b)) == (set(), served), "only b to serve")
