"""The released version of vrrp-xdp, which the upgrade tests start from."""

import subprocess
from pathlib import Path


def released_binary(is_optimised: bool = False) -> Path:
    """Returns the binary's path, after building it from git history on first use."""
    script = Path(__file__).resolve().parents[2] / "scripts/build-release"
    flags = ["--optimised"] if is_optimised else []
    return Path(subprocess.check_output([script, *flags], text=True).strip())
