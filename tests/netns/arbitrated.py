"""What the tests of the arbiter share. The arbiter is host 9."""

from helpers import start
from lab.common.wait import wait_for
from lab.daemons.arbiter import Arbiter, has_every_vote, hears_every_voter

ARBITER = {4: "192.0.2.9", 6: "2001:db8::9"}
# A pause of the whole machine then ends no lease. Tests of the default lease say so.
KEYS = {"arbiter": ARBITER[4], "arbiter_lease": "400ms"}


def await_votes(active, *backups):
    routers = 1 + len(backups)
    active.wait("active")
    wait_for(lambda: has_every_vote(active, routers), "every vote")
    for backup in backups:
        backup.wait("backup")
        wait_for(lambda: hears_every_voter(backup, routers), "the Backup's sessions")


def cluster(lan, *hosts, family=4, flags=(), **keys):
    """Returns the arbiter and then the daemons, of which the first is Active."""
    arbiter = Arbiter(lan.host("arbiter", 9), *flags)
    keys = {**KEYS, **keys}
    daemons = [start(h, family, priority=200 - 50 * n, **keys) for n, h in enumerate(hosts)]
    await_votes(*daemons)
    return arbiter, *daemons


def sever(lan, one, other):
    lan.block(f'iifname "{one}" oifname "{other}"')
    lan.block(f'iifname "{other}" oifname "{one}"')


def isolate(lan, port):
    """The host still reaches the client, and nobody else."""
    lan.block(f'iifname "{port}" oifname != "client"')
    lan.block(f'oifname "{port}" iifname != "client"')
