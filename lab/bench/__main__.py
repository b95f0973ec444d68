"""Measures vrrp-xdp, keepalived, FRR and BIRD for the figures in docs/performance.md."""

import argparse
import json
import signal
from dataclasses import asdict
from pathlib import Path
from typing import Any

from lab.bench import (
    arbiter,
    bfd_sessions,
    disruptions,
    false_failovers,
    forwarding,
    handover,
    loss,
    outage,
    packet_cost,
    partial_faults,
    plot,
    scale,
    short_intervals,
    signing,
    sites,
)
from lab.common.report import machine

# The keys are the names used by --only and in the JSON. Each module has measure() and report().
PARTS: dict[str, Any] = {
    "cuts": outage,
    "forwarding": forwarding,
    "fastest": short_intervals,
    "scale": scale,
    "sites": sites,
    "sessions": bfd_sessions,
    "passing": packet_cost,
    "steadiness": false_failovers,
    "endurance": disruptions,
    "handovers": handover,
    "partial": partial_faults,
    "loss": loss,
    "signing": signing,
    "arbiter": arbiter,
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, help="run just these parts")
    parser.add_argument(
        "--cuts", type=int, default=40, help="silent cuts for each single router (default 40)"
    )
    parser.add_argument(
        "--seconds", type=int, default=600, help="how long sessions and loss run (default 600)"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every sample here")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the cuts here, as SVG")
    options = parser.parse_args()
    if min(options.cuts, options.seconds) < 1:
        parser.error("--cuts and --seconds must be at least 1")
    if options.plot and "cuts" not in (options.only or PARTS):
        parser.error("--plot needs the part named cuts")
    return options


def main() -> None:
    options = parse_options()
    # Clean up on SIGTERM too. FRR changes its user, which cancels the signal that would otherwise
    # kill it when this process dies.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    arguments = {"cuts": [options.cuts], "sessions": [options.seconds], "loss": [options.seconds]}
    arguments["forwarding"] = arguments["signing"] = arguments["arbiter"] = [options.cuts]
    results: dict[str, Any] = {"machine": machine()}
    print(machine())
    for name in options.only or PARTS:
        results[name] = PARTS[name].measure(*arguments.get(name, []))
        PARTS[name].report(results[name])
        if options.json:  # After each part, so that a later failure loses nothing.
            options.json.write_text(json.dumps(results, indent=2, default=asdict) + "\n")
        if options.plot and name == "cuts":
            plot.draw(results[name], options.plot)


if __name__ == "__main__":
    main()
