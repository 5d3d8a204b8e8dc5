"""Telling a file from a later one of its name, or from a namesake on another host."""

from pathlib import Path


def version_of(path: Path) -> tuple[int, ...] | None:
    """None for a missing file. The device is left out, since hosts number it differently."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
