"""Scenarios in which systemd or dpkg acts on r1's daemon, and nothing is to move."""

import contextlib
import operator
from typing import Iterator

from lab.daemons.vrrp_xdp import table

from .site import CONFIG, FILES, Router, Site, expect, until


@contextlib.contextmanager
def reloaded(site: Site, old: str, new: str) -> Iterator[None]:
    with site.r1.configured(lambda text: text.replace(old, new)):
        site.r1.run("systemctl reload vrrp-xdp")
        yield
    site.r1.run("systemctl reload vrrp-xdp")


@contextlib.contextmanager
def long_lease(site: Site) -> Iterator[None]:
    """Of 40 to 60 s: an emulated guest takes seconds to load the programs."""

    def heard() -> list[int]:
        return [counters["interval_mismatches"] for counters in site.r2.each("counters")]

    before = heard()
    with reloaded(site, 'advert_interval = "2s"', 'advert_interval = "20s"'):
        until(lambda: all(map(operator.gt, heard(), before)), "adverts with the new interval")
        yield


@contextlib.contextmanager
def adoption(site: Site) -> Iterator[None]:
    """What is done inside has systemd start a new daemon, which carries on."""
    r1 = site.r1
    pid, adopted = r1.unit("MainPID"), r1.journal().count("adopted as active")
    yield
    until(
        lambda: r1.unit("MainPID") not in (pid, "0") and r1.unit("ActiveState") == "active",
        "a new daemon",
    )
    until(lambda: r1.journal().count("adopted as active") == adopted + 2, "both adoptions")


def upgrade(router: Router) -> str:
    """Installs the same files under a higher version, and returns what dpkg printed."""
    version = router.run("dpkg-query --show --showformat '${Version}' vrrp-xdp") + "+1"
    return router.run(
        f"cd {FILES}; rm -rf next; dpkg-deb --raw-extract vrrp-xdp.deb next;"
        f" sed -i 's/^Version: .*/Version: {version}/' next/DEBIAN/control;"
        " dpkg-deb -Znone --build next; dpkg --install next.deb"
    )


def a_reload_moves_nothing(site: Site) -> None:
    pid = site.r1.unit("MainPID")
    with site.unmoved(), reloaded(site, "priority = 200", "priority = 210"):
        expect(site.r1.each("priority"), [210, 210], "the reloaded priorities")
    expect(site.r1.unit("MainPID"), pid, "the daemon")


def a_restart_moves_nothing(site: Site) -> None:
    with site.unmoved(), long_lease(site), adoption(site):
        site.r1.run("systemctl restart vrrp-xdp")


def a_crash_moves_nothing(site: Site) -> None:
    with site.unmoved(), long_lease(site), adoption(site):
        site.r1.run("systemctl kill --kill-whom main --signal KILL vrrp-xdp")


def the_watchdog_replaces_a_frozen_daemon(site: Site) -> None:
    verdicts = site.r1.journal().count("Watchdog timeout")
    with site.unmoved(), long_lease(site), adoption(site):
        site.r1.run("systemctl kill --kill-whom main --signal STOP vrrp-xdp")
    expect(site.r1.journal().count("Watchdog timeout"), verdicts + 1, "the watchdog's verdicts")


def an_upgrade_moves_nothing(site: Site) -> None:
    with site.unmoved(), long_lease(site), adoption(site):
        upgrade(site.r1)
    program = site.r1.run(f"readlink /proc/{site.r1.unit('MainPID')}/exe")
    expect(program, "/usr/bin/vrrp-xdp", "the daemon's program")
    expect(site.r1.unit("UnitFileState"), "enabled", "the upgraded unit")
    user = site.r1.run(f"ps -o user:20= -p {site.r1.unit('MainPID')}")
    expect(user, "vrrp-xdp", "the daemon's user")


def a_bad_file_fails_a_reload_and_keeps_the_daemon_through_an_upgrade(site: Site) -> None:
    r1 = site.r1
    pid = r1.unit("MainPID")
    with site.unmoved():
        with r1.configured(lambda text: text.replace("vrid = 51", "vrid = 510")):
            expect(r1.succeeds("systemctl reload vrrp-xdp"), False, "the reload's success")
            until(lambda: f"{CONFIG}:5" in r1.journal(), "the bad line in the journal")
            expect("the old daemon still runs" in upgrade(r1), True, "the upgrade's warning")
        r1.run("systemctl reload vrrp-xdp")
    expect(r1.unit("MainPID"), pid, "the daemon")


def checks_and_hooks_run_as_another_user_in_the_sandbox(site: Site) -> None:
    """On r3, whose restarts concern nobody."""
    r3 = site.r3
    keys = (
        'checks = ["user", "sandbox"]\nhook_user = "nobody"\n'
        'on_change = ["sh", "-c", "echo $0 is $1, says $(id -un)"]\nvrid'
    )
    slow = {"interval": "1m", "timeout": "30s"}
    checks = table(
        "check", name="user", user="nobody", command=["sh", "-c", "[ $(id -un) = nobody ]"], **slow
    ) + table("check", name="sandbox", command=["test", "!", "-w", "/usr/bin"], **slow)
    with r3.configured(lambda text: text.replace("vrid", keys, 1) + checks):
        r3.run("systemctl reload vrrp-xdp")
        until(lambda: all(check["runs"] for check in r3.status()["checks"]), "the checks to run")
        expect([c for c in r3.status()["checks"] if c["failures"]], [], "the failed checks")
        r3.run("systemctl stop vrrp-xdp")
        until(lambda: "ipv4 is initialize, says nobody" in r3.journal(), "the hook's output")
    r3.run("systemctl start vrrp-xdp")
    site.settle(*site.routers)


def the_arbiters_unit_votes_and_keeps_its_file_through_a_restart(site: Site) -> None:
    """On r2, for a further router that only r3 has."""
    r2, r3 = site.r2, site.r3
    status = "vrrp-xdp status --run-dir /run/vrrp-xdp-arbiter"
    file = "/var/lib/vrrp-xdp-arbiter/arbiter.json"
    keys = {"interface": "eth1", "vrid": 52, "addresses": ["192.0.2.101/24"], "detect": "none"}
    router = table("router", arbiter="192.0.2.2", arbiter_lease="800ms", **keys)
    r2.run("systemctl start vrrp-xdp-arbiter")
    with r3.configured(lambda text: text + router):
        r3.run("systemctl reload vrrp-xdp")
        until(lambda: " held " in r2.run(status), "the arbiter's vote")
        until(lambda: r2.succeeds(f"grep -q 192.0.2.3 {file}"), "the arbiter's file")
        expect(r2.run(f"stat -c %U {file}"), "vrrp-xdp-arbiter", "the file's owner")
        r2.run("systemctl restart vrrp-xdp-arbiter")
        until(lambda: " held " in r2.run(status), "its vote after a restart")
        expect("warning" in r2.run(status), False, "a warning of the arbiter")
    r3.run("systemctl reload vrrp-xdp")
    r2.run("systemctl stop vrrp-xdp-arbiter")
    expect(r2.succeeds("systemctl is-failed vrrp-xdp-arbiter"), False, "a failed stop")
