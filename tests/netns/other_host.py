"""Makes a host look like one that this machine is not (tests/preload/other_host.cpp)."""

from lab import BUILD


def pretend(host, difference=None, text=""):
    """For programs started from now on. Returns the file, whose removal ends the difference."""
    directory = host.directory.parent / f"{host.name}-differences"
    directory.mkdir(exist_ok=True)
    host.environment["LD_PRELOAD"] = str(BUILD / "tests/libother_host.so")
    host.environment["OTHER_HOST"] = str(directory)
    if difference:
        (directory / difference).write_text(text)
        return directory / difference
