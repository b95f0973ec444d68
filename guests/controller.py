"""A host on the guests' LAN from which Ansible reaches them, by SSH."""

import json
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from lab.topology.lan import Host

from .site import NUMBERS, Router

PLAYBOOK = Path(__file__).parents[1] / "packaging/ansible/rollout.yml"


def address_of(router: Router) -> str:
    return f"192.0.2.{NUMBERS[router.name]}"


@dataclass
class Outcome:
    output: str
    succeeded: bool


class Controller:
    def __init__(self, host: Host, package: Path) -> None:
        self._host = host
        self._package = package
        self._key = host.directory / "key"
        self._known_hosts = host.directory / "known_hosts"
        host.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", self._key)

    def admit_to(self, router: Router) -> None:
        public = shlex.quote(self._key.with_suffix(".pub").read_text())
        router.run(f"mkdir -p /root/.ssh; printf %s {public} >/root/.ssh/authorized_keys")
        router.run("systemctl start ssh")
        host_key = router.run("cat /etc/ssh/ssh_host_ed25519_key.pub")
        with self._known_hosts.open("a") as file:
            print(address_of(router), host_key, file=file)

    def repack(self, version: str) -> Path:
        """Returns the same files as a package of another version."""
        tree = self._host.directory / version
        self._host.run("dpkg-deb", "--raw-extract", self._package, tree)
        self._host.run("sed", "-i", f"s/^Version: .*/Version: {version}/", tree / "DEBIAN/control")
        self._host.run("dpkg-deb", "-Znone", "--build", tree)
        return Path(f"{tree}.deb")

    def roll_out(self, package: Path, configs: dict[Router, str], **variables: object) -> Outcome:
        """Runs the shipped playbook on the routers, in the order of `configs`."""
        directory = self._host.directory
        hosts = {
            router.name: {"ansible_host": address_of(router), "vrrp_xdp_config": text}
            for router, text in configs.items()
        }
        common: dict[str, object] = {
            "ansible_user": "root",
            "ansible_python_interpreter": "/usr/bin/python3",
            "ansible_ssh_private_key_file": str(self._key),
            "ansible_ssh_common_args": f"-o UserKnownHostsFile={self._known_hosts}",
            "vrrp_xdp_package": str(package),
            **variables,
        }
        inventory = directory / "inventory.json"
        inventory.write_text(json.dumps({"vrrp_xdp": {"hosts": hosts, "vars": common}}))
        settings = {
            "ANSIBLE_HOME": str(directory),
            "ANSIBLE_SSH_CONTROL_PATH_DIR": str(directory),
            "ANSIBLE_PIPELINING": "true",
            "ANSIBLE_TIMEOUT": "90",
            "LC_ALL": "C.UTF-8",
        }
        process = self._host.spawn(
            *("ansible-playbook", "--inventory", inventory, PLAYBOOK),
            env=self._host.environment | settings,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        output, _ = process.communicate(timeout=900)
        return Outcome(output, process.returncode == 0)
