"""Plays the scenarios in order, and stops at the first that fails."""

import contextlib
import time
from typing import Iterator

from . import failover, sandbox, service
from .site import Site

SCENARIOS = (
    failover.bfd_runs_in_native_xdp_on_virtio_net,
    failover.two_silent_failures_in_a_row_are_caught_by_bfd,
    failover.a_stop_hands_over_and_leaves_nothing_and_a_start_takes_back,
    service.a_reload_moves_nothing,
    service.a_restart_moves_nothing,
    service.a_crash_moves_nothing,
    service.the_watchdog_replaces_a_frozen_daemon,
    service.a_bad_file_fails_a_reload_and_keeps_the_daemon_through_an_upgrade,
    service.an_upgrade_moves_nothing,
    service.checks_and_hooks_run_as_another_user_in_the_sandbox,
    service.the_arbiters_unit_votes_and_keeps_its_file_through_a_restart,
    sandbox.checks_see_into_other_users_processes,
    sandbox.what_the_sandbox_stops_names_it_and_runs_through_systemd_run,
    sandbox.the_installed_conntrackd_hook_reaches_conntrackd,
    failover.a_purge_hands_over_and_installing_starts_nothing,
)


@contextlib.contextmanager
def reported(name: str) -> Iterator[None]:
    began = time.monotonic()
    yield
    print(f"passed in {time.monotonic() - began:2.0f} s: {name.replace('_', ' ')}", flush=True)


def play(site: Site, word: str = "") -> None:
    """Plays only the scenarios that have `word` in their names."""
    site.settle(*site.routers)
    print(f"r1 serves, on Linux {site.r1.run('uname -r')}", flush=True)
    for scenario in SCENARIOS:
        if word in scenario.__name__:
            with reported(scenario.__name__):
                scenario(site)
