"""Scenarios in which checks and hooks meet the unit's sandbox."""

import contextlib
from typing import Iterator

from lab.daemons.vrrp_xdp import Json, table

from .site import Router, Site, expect, until

NOTE = "it ran in the systemd unit's sandbox"
OUTSIDE = ["systemd-run", "--quiet", "--collect", "--wait", "--pipe", "--property=RuntimeMaxSec=80"]
SERVER = "/usr/bin/systemd-socket-activate"  # It listens, and every guest has it.


@contextlib.contextmanager
def checked(router: Router, checks: dict[str, Json]) -> Iterator[dict[str, Json]]:
    """Gives the status of each check after its first run."""
    names = ", ".join(f'{{name = "{name}", weight = -1}}' for name in checks)
    tables = "".join(
        table("check", name=name, interval="10m", timeout="80s", fall=1, **keys)
        for name, keys in checks.items()
    )

    def results() -> dict[str, Json]:
        found = {check["name"]: check for check in router.status()["checks"] if check["runs"]}
        return found if found.keys() == checks.keys() else {}

    keys = f"checks = [{names}]\nvrid"
    with router.configured(lambda text: text.replace("vrid", keys, 1) + tables):
        router.run("systemctl reload vrrp-xdp")
        yield until(results, "the checks to run")
    router.run("systemctl reload vrrp-xdp")


def checks_see_into_other_users_processes(site: Site) -> None:
    r3 = site.r3
    r3.run(f"systemd-run --quiet --unit server --uid nobody {SERVER} --listen 127.0.0.1:8000 true")
    until(lambda: r3.run("ss -Hlt sport 8000"), "the server")
    checks: dict[str, Json] = {
        "pidof": {"command": ["pidof", SERVER]},
        "killall": {"command": ["killall", "-0", SERVER]},
        "ss": {"command": ["sh", "-c", "ss -Hltp sport 8000 | grep pid="]},
        "process": {"process": SERVER},
    }
    with checked(r3, checks) as results:
        expect([check for check in results.values() if check["failures"]], [], "the failed checks")
    r3.run("systemctl stop server")


def what_the_sandbox_stops_names_it_and_runs_through_systemd_run(site: Site) -> None:
    """A snap's launcher starts by making a mount namespace, as unshare does."""
    like_a_snap = ["unshare", "--mount", "true"]
    checks: dict[str, Json] = {
        "inside": {"command": like_a_snap},
        "outside": {"command": OUTSIDE + like_a_snap},
        "ordinary": {"command": ["false"]},
    }
    site.r3.run("systemctl start dbus.socket")  # The emulated guests boot with next to nothing.
    with checked(site.r3, checks) as results:
        found = {
            name: (check["failures"], NOTE in (check["detail"] or ""))
            for name, check in results.items()
        }
        wanted = {"inside": (1, True), "outside": (0, False), "ordinary": (1, False)}
        expect(found, wanted, f"the failures, and the notes in {results}")


def the_installed_conntrackd_hook_reaches_conntrackd(site: Site) -> None:
    r3 = site.r3
    hook = "/usr/libexec/vrrp-xdp/conntrackd-hook"
    r3.run("command -v conntrackd || apt-get install -y -qq conntrackd")  # Under Vagrant.
    r3.run(
        "sed 's/203.0.113.1$/192.0.2.3/; s/203.0.113.2$/192.0.2.2/; s/eth2/eth1/'"
        " /usr/share/doc/vrrp-xdp/examples/conntrackd/conntrackd.conf"
        " >/etc/conntrackd/conntrackd.conf; systemctl restart conntrackd"
    )
    # r3 has this address, so the hook does all that it would on an Active.
    with checked(r3, {"refresh": {"command": [hook, "--refresh", "192.0.2.3"]}}) as results:
        expect([check for check in results.values() if check["failures"]], [], "the failed checks")
    until(lambda: "sending bulk update" in r3.run("journalctl -u conntrackd"), "conntrackd's log")
    r3.run("systemctl stop conntrackd")
