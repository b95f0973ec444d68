"""The released version of vrrp-xdp, which the upgrade tests start from."""

import subprocess
from pathlib import Path


def released_binary() -> Path:
    """Returns the binary's path, after building it from git history on first use."""
    script = Path(__file__).resolve().parents[2] / "scripts/build-release"
    return Path(subprocess.check_output([script], text=True).strip())
