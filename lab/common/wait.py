"""Waiting for a condition, with a deadline."""

import os
import time
from typing import Callable, Optional, TypeVar

T = TypeVar("T")
# Multiplies the lab's time limits, for large set-ups in a slow guest.
PATIENCE = int(os.environ.get("VRRP_XDP_PATIENCE", 1))


def wait_for(condition: Callable[[], Optional[T]], what: str, timeout: float = 10) -> T:
    """Polls `condition` and returns its first true value. `what` goes in the TimeoutError."""
    deadline = time.monotonic() + timeout * PATIENCE
    while True:
        last_chance = time.monotonic() > deadline
        if value := condition():
            return value
        if last_chance:
            raise TimeoutError(f"waited {timeout * PATIENCE} s for {what}")
        time.sleep(0.01)
