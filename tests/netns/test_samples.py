"""The importer's tests skip without their samples, so a wrong name for those must not pass."""

import os
from pathlib import Path

import pytest


def test_the_named_directory_of_keepalived_files_has_some():
    if "VRRP_XDP_KEEPALIVED_FILES" not in os.environ:
        pytest.skip("VRRP_XDP_KEEPALIVED_FILES is not set")
    assert list(Path(os.environ["VRRP_XDP_KEEPALIVED_FILES"]).glob("*.conf"))
