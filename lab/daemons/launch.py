"""Keeps the configuration and log of keepalived, FRR and BIRD in the host's directory."""

import subprocess
from pathlib import Path

from lab.topology.lan import Host
from lab.topology.namespace import Argument

# The benchmark overloads these daemons on purpose. One that then queues or logs without end must
# fail before the machine does.
LIMITS = ["prlimit", f"--data={2 << 30}", f"--fsize={1 << 30}"]


def spawn_logged(host: Host, name: str, *command: Argument) -> "subprocess.Popen[str]":
    with (host.directory / f"{name}.log").open("a") as log:
        return host.spawn(*LIMITS, *command, stdout=log, stderr=log)


def write_config(host: Host, name: str, config: str) -> Path:
    file = host.directory / f"{name}.conf"
    file.write_text(config)
    return file
