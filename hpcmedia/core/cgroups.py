"""Linux's control groups, through which containers and SLURM limit a process."""

import contextlib
from pathlib import Path


def folders_of(controller: str) -> list[Path]:
    """Those whose limits hold for this process: its own groups, and all that enclose them."""
    folders: list[Path] = []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            # Version 2 has one tree, which names no controller.
            if not controllers or controller in controllers.split(","):
                folder = Path("/sys/fs/cgroup", controller * bool(controllers), group.lstrip("/"))
                folders += [folder, *folder.parents]
    return folders
