"""Public keepalived.conf files, made safe to run: no command, mail, IPVS or path of theirs stays.

Their addresses are private or for documentation, and stay as they are. The hosts that run them are
network namespaces whose only links lead to each other.
"""

import ipaddress
import os
import re
import socket
from pathlib import Path

VARIABLE = "VRRP_XDP_KEEPALIVED_FILES"
STAND_IN = "/bin/true"
CONFIG_ID = socket.gethostname().split(".")[0]  # What both programs compare @ lines with.

COMMANDS = r"(?:script|notify|notify_(?:master\w*|backup|fault|stop|deleted))"
REMOVED_BLOCKS = r"virtual_server\w*|notification_email|SSL"
REMOVED_LINES = (
    r"smtp_\w+|notification_email_from|lvs_\w+|net_namespace\w*|snmp_\w+|reload_\w+"
    r"|enable_(?:snmp\w*|traps|dbus)|\w*fifo\w*|(?:startup|shutdown)_script"
    r"|\w+_(?:dir|directory|location)"
    r"|preempt_delay|vrrp_startup_delay|delay"  # These last would only make the test wait.
)
# Each is a pattern and its replacement, for the start of a line.
REWRITES = [
    (rf"(?:{REMOVED_LINES})\b.*", ""),
    (rf"({COMMANDS})\s.*", rf"\1 {STAND_IN}"),
    # keepalived cannot watch processes from a network namespace, so a script stands in for that.
    (r"process\s.*", f"script {STAND_IN}"),
    (r"vrrp_track_process\b", "vrrp_script"),
    (r"track_process\b", "track_script"),
    (r"file\s.*?([\w.]+)\"?$", r"file ${_PWD}/\1"),
    (r"advert_int\s.*", "advert_int 1"),
    (r"(bfd_instance\s.*)", r"\1\nmin_rx 300\nmin_tx 300"),  # Slow enough for a busy machine.
]


def directory():
    return Path(os.environ[VARIABLE]) if os.environ.get(VARIABLE) else None


def names():
    """A sample is a file, or a folder with a keepalived.conf."""
    if not directory():
        return []
    files = [*directory().glob("*.conf"), *directory().glob("*/keepalived.conf")]
    assert files, f"{VARIABLE} names {directory()}, which has no keepalived.conf files"
    return sorted(file.relative_to(directory()).parts[0] for file in files)


def main_file(name):
    path = directory() / name
    return path / "keepalived.conf" if path.is_dir() else path


def without_blocks(text, keywords):
    while start := re.search(rf"^(?:{keywords})\b[^{{]*{{", text, re.M):
        depth = 1
        for brace in re.compile("[{}]").finditer(text, start.end()):
            depth += 1 if brace[0] == "{" else -1
            if depth == 0:
                break
        text = text[: start.start()] + text[brace.end():]
    return text


def made_safe(text):
    text = "\n".join(re.sub("[#!].*", "", line).strip() for line in text.split("\n"))
    text = without_blocks(text, REMOVED_BLOCKS)
    text = re.sub(r"^(@\S+)\s+", r"\1\n", text, flags=re.M)  # Until the rewrites are done.
    for pattern, replacement in REWRITES:
        text = re.sub(rf"^{pattern}", replacement, text, flags=re.M)
    text = re.sub(r"^@\S+\n$", "", text, flags=re.M)  # Its line was removed.
    text = re.sub(r"^(@\S+)\n", r"\1 ", text, flags=re.M)
    # A file of a shape that the rewrites do not foresee must stop the test before anything runs.
    for command in re.findall(rf"\b{COMMANDS}[ \t]+(.*)", text):
        assert command == STAND_IN, f"a command is left: {command}"
    assert not re.search(rf"\b(?:{REMOVED_BLOCKS}|{REMOVED_LINES}|misc_path)\b", text)
    assert not re.search(r"\b(?:include\w?|file)\s+(?:\"|/|\$(?!{_PWD}/)|\S*\.\.)", text)
    return text + "\n"


class Sample:
    """`mend` edits the text of each file, after it has been made safe."""

    def __init__(self, name, mend=lambda text: text):
        main = main_file(name)
        paths = main.parent.rglob("*.conf") if main.parent != directory() else [main]
        self._files = {
            "keepalived.conf" if path == main else path.relative_to(main.parent): mend(
                made_safe(path.read_text("latin-1"))
            )
            for path in paths
        }
        everything = "".join(self._files.values())
        self._id = next(iter(re.findall(r"^@(\w+)", everything, re.M)), None)
        self._text = re.sub(r"^@.*\n", "", re.sub(rf"@{self._id}\s+", "", everything), flags=re.M)
        for variable, value in re.findall(r"^(\$\w+)=(.*)", self._text, re.M):
            self._text = self._text.replace(variable, value)

    def _find(self, pattern):
        return list(dict.fromkeys(re.findall(pattern, self._text, re.M)))

    def interfaces(self):
        """The first is the first instance's."""
        lists = self._find(r"track_interface\s*{([^}]*)}")
        tracked = [name for text in lists for name in re.findall(r"^\S+", text, re.M)]
        named = self._find(r"^interface\s+(\S+)") + self._find(r"\bdev\s+(\S+)")
        return list(dict.fromkeys(named + tracked))

    def gateways(self):
        """Each with its interface, which may be empty."""
        return self._find(r"\b(?:via|gw|or)\s+([\d.]+)(?:\s+dev\s+(\S+))?")

    def route_sources(self):
        return self._find(r"\bsrc\s+(\S+)")

    def ends(self):
        """The addresses of this host and of its unicast or BFD peer, if the file has a peer."""
        peers = self._find(r"(?:unicast_peer\s*{|neighbor_ip)\s*([\d.]+)")
        if not peers:
            return None
        own = self._find(r"(?:unicast_src_ip|source_ip)\s+(\S+)")
        peer = ipaddress.ip_address(peers[0])
        return ipaddress.ip_address(own[0]) if own else peer + 1, peer

    def write(self, host, is_peer):
        """Writes the included files, and returns the main one. The peer's has the ends swapped."""
        swap = {}
        if is_peer and self.ends():
            own, peer = map(str, self.ends())
            swap = {own: peer, peer: own}
        for path, text in self._files.items():
            text = re.sub(r"\d+(?:\.\d+){3}", lambda found: swap.get(found[0], found[0]), text)
            file = host.directory / path
            file.parent.mkdir(exist_ok=True)
            file.write_text(re.sub(rf"^@{self._id}\b", f"@{CONFIG_ID}", text, flags=re.M))
        main = (host.directory / "keepalived.conf").read_text()
        return "global_defs {\nscript_user root\n}\n" + main
