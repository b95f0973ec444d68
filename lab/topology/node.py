"""A host of the lab with enough of a machine of its own to run a container engine.

Besides the host's network it has its own processes, mounts and name, a copy-on-write /etc, and an
empty /run, /var/lib, /var/log and bpffs. So a manual's commands run on it as they are written. The
machine's cgroups and kernel settings are read-only in it, and all its processes end with the host.
"""

import subprocess
from pathlib import Path
from typing import Any

from lab.topology.lan import Host
from lab.topology.namespace import Argument, pid_and_children

BOOT = """
mkdir "$0/etc" "$0/etc-work"
mount -t overlay -o "lowerdir=/etc,upperdir=$0/etc,workdir=$0/etc-work" overlay /etc
for directory in /run /var/lib /var/log /dev/shm; do mount -t tmpfs tmpfs "$directory"; done
mount -t bpf bpf /sys/fs/bpf
# Debian 12's crun supports either version of cgroups, but not both at once.
if mountpoint -q /sys/fs/cgroup/unified; then umount /sys/fs/cgroup/unified; fi
findmnt --list --noheadings --output TARGET --types cgroup,cgroup2 |
  xargs --no-run-if-empty -n 1 mount -o remount,bind,ro
mount --bind -o ro /proc/sys /proc/sys
hostname "$1"
echo ready
sleep infinity &
wait  # The first process of a namespace must collect its orphans.
"""


class Node:
    def __init__(self, host: Host) -> None:
        self.host = host
        namespaces = ["--mount", "--pid", "--uts", "--ipc"]
        unshare = ["unshare", *namespaces, "--kill-child", "--mount-proc"]
        boot: list[Argument] = ["bash", "-ec", BOOT, host.directory, host.name]
        process = host.spawn(*unshare, *boot, stdout=subprocess.PIPE)
        if not process.stdout or process.stdout.readline() != "ready\n":
            raise RuntimeError(f"cannot make the namespaces of {host.name}")
        first = pid_and_children(process.pid)[1]
        self._root = Path(f"/proc/{first}/root")
        self._enter: list[Argument] = ["nsenter", "--target", first, *namespaces]

    def path(self, name: str) -> Path:
        """Returns the name under which this process can open one of the node's files."""
        return self._root / name.lstrip("/")

    def write(self, name: str, text: str) -> None:
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_text(text)

    def attempt(self, script: str) -> "subprocess.CompletedProcess[str]":
        """Runs shell commands that may fail, and returns their result."""
        return self.host.attempt(*self._enter, "bash", "-ec", script)

    def run(self, script: str) -> str:
        """Runs shell commands that must succeed, and returns their output."""
        return self.host.run(*self._enter, "bash", "-ec", script)

    def spawn(self, script: str, **options: Any) -> "subprocess.Popen[str]":
        return self.host.spawn(*self._enter, "bash", "-ec", script, **options)
