"""Scenarios in which the Ansible role manages r1 and r2. Each goes on from the one before it."""

import re

from lab.daemons.vrrp_xdp import router_table, table
from lab.topology.lan import VIP4, VIP6

from .controller import Controller, Outcome
from .site import CONFIG, NUMBERS, Router, Site, expect

METRICS = 'metrics = "127.0.0.1:9650"\n'


def config(router: Router, top: str = "", **more: object) -> str:
    """The adverts are slow so that the lease outlasts the start of an emulated daemon."""
    keys = {
        "interface": "eth1",
        "priority": 250 - 50 * NUMBERS[router.name],
        "advert_interval": "10s",
        "bfd_interval": "300ms",
        "bfd_multiplier": 10,
        **more,
    }
    addresses = {"ipv4": f"{VIP4}/24", "ipv6": f"{VIP6}/64"}
    return top + "".join(router_table(name=n, addresses=[a], **keys) for n, a in addresses.items())


def installed(router: Router) -> tuple[str, str]:
    version = router.run("dpkg-query --show --showformat '${Version}' vrrp-xdp")
    return version, router.run(f"cat {CONFIG}") + "\n"


def expect_success(outcome: Outcome) -> None:
    expect(outcome.succeeded, True, f"the success of\n{outcome.output}\n")


def expect_stop(outcome: Outcome, task: str, why: str) -> None:
    last_task = outcome.output.rpartition("TASK [")[2]
    found = (outcome.succeeded, task in last_task, why in last_task)
    expect(found, (False, True, True), f"the success, last task and error of\n{outcome.output}\n")


def ansible_installs_a_pair(site: Site, controller: Controller) -> None:
    pair = (site.r1, site.r2)
    for router in reversed(site.routers):
        router.run(f"rm {CONFIG}; dpkg --purge vrrp-xdp")
    for router in pair:
        controller.admit_to(router)
    expect_success(controller.roll_out(controller.repack("1"), {r: config(r) for r in pair}))
    site.settle(*pair)
    expect([router.unit("UnitFileState") for router in pair], ["enabled"] * 2, "the units")


def ansible_upgrades_the_pair_and_moves_nothing(site: Site, controller: Controller) -> None:
    pair = (site.r2, site.r1)
    package, configs = controller.repack("2"), {r: config(r, METRICS) for r in pair}
    former = [router.unit("MainPID") for router in pair]
    with site.unmoved(*pair):
        expect_success(controller.roll_out(package, configs))
    for router, pid in zip(pair, former):
        expect(installed(router), ("2", configs[router]), f"what {router.name} has")
        expect(router.unit("MainPID") != pid, True, f"a new daemon on {router.name}")
        expect(bool(router.run("ss -Hlt sport 9650")), True, f"{router.name}'s metrics port")

    again = controller.roll_out(package, {site.r1: configs[site.r1]})
    expect_success(again)
    expect(re.findall(r"changed=(\d+)", again.output), ["0"], "the changes of a second run")


def ansible_stops_at_an_unhealthy_host(site: Site, controller: Controller) -> None:
    r1, r2 = site.r1, site.r2
    package, before = controller.repack("3"), installed(r1)
    failing = table("check", name="absent", file="/absent")
    configs = {r: config(r, checks=["absent"]) + failing for r in (r2, r1)}
    with site.unmoved(r1):
        outcome = controller.roll_out(package, configs, vrrp_xdp_health_retries=1)
        expect_stop(outcome, "this host becomes healthy", "CRITICAL")
        outcome = controller.roll_out(package, {r1: configs[r1], r2: configs[r2]})
        expect_stop(outcome, "the peers are healthy", "CRITICAL")
        outcome = controller.roll_out(package, {r2: config(r2, vrid=510)})
        expect_stop(outcome, "Write the configuration", "vrid")
        expect(installed(r2), ("3", configs[r2]), "what r2 has")
        expect_success(controller.roll_out(package, {r2: config(r2)}))
    expect(installed(r1), before, "what r1 has")


SCENARIOS = (
    ansible_installs_a_pair,
    ansible_upgrades_the_pair_and_moves_nothing,
    ansible_stops_at_an_unhealthy_host,
)
