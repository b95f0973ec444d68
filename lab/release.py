"""The released binary that upgrades start from."""

import subprocess
from pathlib import Path


def released_binary() -> Path:
    """Builds it from git history on first use."""
    script = Path(__file__).resolve().parent.parent / "scripts/build-release"
    return Path(subprocess.check_output([script], text=True).strip())
