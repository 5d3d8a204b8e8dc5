"""What a design costs, against building and solving its medium once."""

import time
import warnings
from functools import partial
from typing import Any

import hpcmedia
from benchmarks.measure import Bench, heading, row, seconds_of

# The model, the porosity, and the permeability in voxel² at 128³.
CASES = (("debye", 0.5, 1.0), ("hyperuniform", 0.25, 0.1), ("stealthy", 0.5, 0.3))


def cost(bench: Bench) -> None:
    """CPU seconds of a design with its files, over one construct and one solve of the flow."""
    heading("model", "porosity", "miss", "tries: small", "full", "design", "once", "ratio")
    size, path = max(bench.size(128), 32), bench.folder / "designed.h5"
    for model, porosity, wanted in bench.some(CASES):
        goal: Any = {"porosity": porosity, "permeability": wanted * size / 128, "threads": 1}
        with warnings.catch_warnings(action="ignore", category=hpcmedia.HpcmediaWarning):
            hpcmedia.design(model, **goal | {"permeability": "1D"}, size=32, solve=True)
            began = time.process_time()
            found = hpcmedia.design(model, **goal, size=size, output=path, force=True)
            seconds = time.process_time() - began
            once = seconds_of(partial(_once, bench, found.result), clock=time.process_time)
        full = sum(each["size"] == size for each in found["tries"])
        miss, small = f"{found['in_box'] / found['wanted'] - 1:+.1%}", len(found["tries"]) - full
        row(model, porosity, miss, small, full, seconds, once, seconds / once)


def _once(bench: Bench, designed: hpcmedia.Result) -> None:
    hpcmedia.construct(designed.settings, path := bench.folder / "once.h5", force=True, threads=1)
    hpcmedia.solve(path, property="flow", threads=1)
