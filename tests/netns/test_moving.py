"""The manual's move from keepalived and its way back, with the commands taken from the page.

    a: priority 150     b: priority 100     client, pinging
           +===================+===============+

Each host has its own /run, /etc/keepalived and /sys/fs/bpf, so the commands run as they are
written. keepalived is the real one. `sudo` only runs its command, and `systemctl` is the stand-in
in systemctl.py.
"""

import json
import re
import shutil
import sys
import time
from pathlib import Path

import pytest

from lab import BINARY
from lab.common.wait import wait_for
from lab.daemons.keepalived import Keepalived
from lab.topology.lan import VIP4
from lab.topology.namespace import pid_and_children
from lab.traffic.pinger import Pinger

ROOT = Path(__file__).parents[2]
UNIT = ROOT / "packaging/systemd/vrrp-xdp-keepalived.service"
# The shell stays as the first process, to reap the services.
BOOT = """
mount -t tmpfs tmpfs /run
mount --bind "$1/etc" /etc/keepalived
mount --bind "$2" /sys/fs/bpf
touch "$1/booted"
sleep infinity
exit
"""


def steps(heading):
    """The commands of each step under a heading, with the names of the hosts that run them."""
    page = (ROOT / "docs/keepalived.md").read_text()
    section = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    blocks = re.findall(r"```sh\s+# On (.*?)\n(.*?)```", section, re.S)
    assert len(blocks) == section.count("```sh")
    return [(names.split(" and "), commands) for names, commands in blocks]


class Machine:
    """A host with its own mounts and processes. They all end with the host."""

    def __init__(self, host, config):
        self.host = host
        home = host.directory
        for folder in (home / "etc", home / "bin", home / "units", host.pin_dir):
            folder.mkdir()
        self.config_file = home / "etc/keepalived.conf"
        self.config_file.write_text(config)
        for unit in (UNIT, "/lib/systemd/system/keepalived.service"):
            shutil.copy(unit, home / "units")
        (home / "bin/vrrp-xdp").symlink_to(BINARY)
        stand_in = f"{sys.executable} {Path(__file__).with_name('systemctl.py')}"
        for name, program in (("sudo", ""), ("systemctl", stand_in)):
            (home / "bin" / name).write_text(f'#!/bin/sh\nexec {program} "$@"\n')
            (home / "bin" / name).chmod(0o755)
        host.environment["PATH"] = f"{home}/bin:{host.environment['PATH']}"
        host.environment["UNITS"] = str(home / "units")
        isolate = ["unshare", "--pid", "--kill-child", "--mount-proc"]
        outer = host.spawn(*isolate, "bash", "-ec", BOOT, "boot", home, host.pin_dir)
        wait_for((home / "booted").exists, f"{host.name} to boot")
        self._first_pid = pid_and_children(outer.pid)[1]

    def run(self, commands):
        enter = ["nsenter", "--target", self._first_pid, "--mount", "--pid"]
        return self.host.run(*enter, "sh", "-ec", f"cd {self.host.directory}\n{commands}")

    def router(self):
        return json.loads(self.run("vrrp-xdp status --json"))["routers"][0]

    def serves(self):
        return f" {VIP4}/" in self.host.ip("address")


@pytest.mark.parametrize(
    "interval, more",
    [
        (1, "authentication {\nauth_type PASS\nauth_pass word\n}"),
        (0.3, "version 3\nnopreempt\nuse_vmac"),
    ],
    ids=["usual", "nopreempt-vmac"],
)
def test_a_live_pair_moves_with_no_lost_ping_and_moves_back(a, b, client, interval, more):
    files = {
        host.name: Keepalived.instance(priority, more=f"advert_int {interval}\n{more}")
        for host, priority in ((a, 150), (b, 100))
    }
    machines = {host.name: Machine(host, files[host.name]) for host in (a, b)}
    for host in (a, b):
        # Or a host's own ARP requests would tie the address on keepalived's macvlan to its own MAC.
        host.sysctl("ipv4/conf/all/arp_announce", 2)

    def await_owner(name):
        def owners():
            return [other for other in machines if machines[other].serves()]

        wait_for(lambda: owners() == [name], f"only {name} to have the address", timeout=20)

    def await_backup(name, active):
        def follows():
            router = machines[name].router()
            return (router["state"], router["active_address"]) == ("backup", active.ipv4)

        wait_for(follows, f"{name} to follow {active.name}")

    def follow(heading, *conditions):
        """Each condition is what the page says to wait for after that step."""
        for (names, commands), condition in zip(steps(heading), conditions, strict=True):
            for name in names:
                machines[name].run(commands)
            condition()

    for machine in machines.values():
        machine.run("systemctl enable --now keepalived")
        await_owner("a")
    pinger = Pinger(client, VIP4, "10ms", "2m")
    follow(
        "Move a live pair",
        lambda: None,
        lambda: await_backup("b", a),
        lambda: None,
        lambda: await_owner("b"),
        lambda: await_backup("a", b),
        lambda: await_owner("b" if "nopreempt" in more else "a"),
    )
    assert pinger.stop().lost == 0
    assert {name: machines[name].config_file.read_text() for name in machines} == files

    pinger = Pinger(client, VIP4, "10ms", "2m")
    follow("Move back", lambda: time.sleep(4 * interval), lambda: await_owner("a"))
    assert pinger.stop().lost < 10  # keepalived advertises before it has added the address.
    assert [list(host.pin_dir.iterdir()) for host in (a, b)] == [[], []]
    machines["a"].run("systemctl disable --now keepalived")
    await_owner("b")
    wait_for(lambda: client.reaches(VIP4), "keepalived to serve where vrrp-xdp ran")
