"""Telling a file from a later one of its name, or from a namesake on another host."""

from pathlib import Path


def version_of(path: Path) -> tuple[int, ...] | None:
    """None if there is no such file. Hosts number their devices differently, so that is left out."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
