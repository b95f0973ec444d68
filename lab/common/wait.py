"""Waiting for a condition, with a deadline."""

import time
from typing import Callable, Optional, TypeVar

T = TypeVar("T")


def wait_for(condition: Callable[[], Optional[T]], what: str, timeout: float = 10) -> T:
    """Polls `condition` and returns its first true value. `what` goes in the TimeoutError."""
    deadline = time.monotonic() + timeout
    while True:
        last_chance = time.monotonic() > deadline
        if value := condition():
            return value
        if last_chance:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(0.01)
