"""Boots the guests on a switch in a network namespace, provisions them, and plays the scenarios.

The arguments are a directory for the consoles' logs, the package, a word that chooses scenarios or
is empty, and a QEMU command that boots one guest.
"""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import PIPE

from lab.topology.lan import new_lan

from . import rollout
from .controller import Controller
from .scenarios import SCENARIOS, play, reported
from .site import NUMBERS, Guest, Site


def main(logs: str, package: str, word: str, *qemu: str) -> None:
    if word != "ansible" and not any(word in scenario.__name__ for scenario in SCENARIOS):
        sys.exit(f"no scenario has {word!r} in its name")
    began = time.monotonic()
    with new_lan() as lan:

        def connect(name: str) -> "subprocess.Popen[str]":
            lan.switch.ip(f"tuntap add name {name} mode tap", f"link set dev {name} master lan up")
            return lan.switch.spawn(
                *qemu,
                *("-netdev", f"tap,id=lan,ifname={name},script=no,downscript=no"),
                *("-device", f"virtio-net,netdev=lan,mac=02:00:00:00:00:{NUMBERS[name]:02d}"),
                *("-serial", f"file:{logs}/{name}.log", "-chardev", "stdio,id=shell"),
                *("-device", "virtio-serial", "-device", "virtserialport,chardev=shell,name=shell"),
                stdin=PIPE,
                stdout=PIPE,
            )

        site = Site(connect)
        with site.explained():
            with ThreadPoolExecutor(len(site.guests)) as pool:
                list(pool.map(Guest.provision, site.guests))
            print(f"booted and provisioned in {time.monotonic() - began:.0f} s", flush=True)
            play(site, word)
            if word == "ansible":  # These take as long as all the others together.
                controller = Controller(lan.host("controller", 20), Path(package))
                for scenario in rollout.SCENARIOS:
                    with reported(scenario.__name__):
                        scenario(site, controller)


if __name__ == "__main__":
    main(*sys.argv[1:])
