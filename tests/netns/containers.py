"""What the tests of the static binary, the RPM and the image share."""

import functools
import json
import os
import re
import subprocess
from pathlib import Path

from lab import BUILD
from lab.common.wait import wait_for
from lab.topology.node import Node

ROOT = Path(__file__).parents[2]
FEWEST = ["NET_ADMIN", "NET_RAW", "BPF", "PERFMON"]

# A node has no systemd and cannot make cgroups, and the machine may forbid raising a limit.
PODMAN_SETTINGS = """
[containers]
cgroups = "disabled"
default_ulimits = ["nofile=1024:1024", "nproc=1024:1024"]
[engine]
runtime = "crun"
cgroup_manager = "cgroupfs"
events_logger = "none"
"""


@functools.cache
def built(script):
    """Runs one of scripts/, and returns the path that it prints."""
    environment = {**os.environ, "VRRP_XDP_BUILD": BUILD}
    done = subprocess.run([ROOT / "scripts" / script], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return Path(done.stdout.decode().splitlines()[-1])


def from_manual(words):
    """The one block of commands in containers.md that has these words. A node's user is root."""
    blocks = re.findall("```sh\n(.*?)```", (ROOT / "docs/containers.md").read_text(), re.S)
    (block,) = [block for block in blocks if words in block]
    image = built("package-image")
    return block.replace("sudo ", "").replace(f" {image.name}", f" {image}")


def podman_node(host):
    node = Node(host)
    node.write("/etc/containers/containers.conf", PODMAN_SETTINGS)
    return node


def await_router(ask_status, timeout=20, **wanted):
    """`ask_status` runs `status --json`, which fails until the container's daemon is up."""

    def reached():
        done = ask_status()
        router = json.loads(done.stdout)["routers"][0] if done.returncode == 0 else {}
        return router if wanted.items() <= router.items() else None

    return wait_for(reached, f"a router with {wanted}", timeout)
