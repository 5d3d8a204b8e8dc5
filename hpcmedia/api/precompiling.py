"""What `doctor --compile` does on each host."""

import socket
import warnings

import numpy as np

from hpcmedia.api.construction import construct
from hpcmedia.api.solving import solve
from hpcmedia.core.errors import InputError
from hpcmedia.core.kernel_cache import KernelCache


def precompile() -> None:
    """Tiny runs that between them use every kernel."""
    with warnings.catch_warnings(action="ignore"):
        # Later runs may have other threads than this one, and with them other kernels.
        for threads in (1, 2):
            _run_everything(threads)
    if KernelCache.unsaved:
        name, reason = min(KernelCache.unsaved.items())
        raise InputError(f"{socket.gethostname()} cannot keep the kernel {name}: {reason}")


def _run_everything(threads: int) -> None:
    case = {"model": "stealthy", "a": 8, "phi": 0.5, "size": 16, "seed": 0}
    for match in ("shells", "modes"):
        construct(case | {"match": match, "tol": 0, "rounds": 30}, threads=threads)
    construct(case | {"a": 4, "start": "shaping", "rounds": 0}, threads=threads)
    # The smallest scan that patches are taken from has three labels.
    scan = (
        np.random.default_rng(0).integers(3, size=(4, 4, 4)).repeat(4, 0).repeat(4, 1).repeat(4, 2)
    )
    construct({"target_image": scan, "match": "structure", "size": 16, "seed": 0}, threads=threads)
    cube = np.pad(np.ones((4, 4, 4), np.uint8), 6)
    for contrast, periodic in ((2, False), (2, True), (1e6, True)):
        solve(cube, conductivity=(1, contrast), periodic=periodic, fields=True, threads=threads)
    solve(cube, voxel_size=(1, 1, 2), sides="mirror", fields=True, threads=threads)
