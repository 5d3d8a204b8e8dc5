"""Large boxes."""

from typing import Any

from benchmarks.measure import Bench, heading, row
from hpcmedia.records.settings import DEFAULT_CHECKPOINT_INTERVAL


def growth(bench: Bench) -> None:
    """debye a = 10, φ = 0.5 with default settings, as whole processes"""
    heading("L", "K*", "error", "seconds", "GB", "µs a voxel", "the same, less start-up")
    start_up, _ = bench.construct(model="debye", a=1, phi=0.5, size=8, rounds=1, tol=0)
    for size in bench.some([bench.size(full) for full in (64, 128, 256)]):
        process, result = bench.construct(model="debye", a=10, phi=0.5, size=size)
        each = [1e6 * (process.seconds - less) / size**3 for less in (0, start_up.seconds)]
        row(size, result.settings.kmax, result.error, process.seconds, process.gigabytes, *each)


def checkpoint_cost(bench: Bench) -> None:
    """stealthy a = 5 at 256³, with a checkpoint after every step and with none"""
    case: Any = {"model": "stealthy", "a": 5, "phi": 0.5, "size": bench.size(256), "rounds": 4}
    case["start"] = "field"
    without, _ = bench.construct(**case, checkpoint_every=1e9)
    with_all, result = bench.construct(**case, checkpoint_every=0)
    count = len(result.history.start_error) + len(result.history.error) - 1
    each = (with_all.seconds - without.seconds) / count
    heading("seconds a checkpoint", "% of the default interval")
    row(each, 100 * each / DEFAULT_CHECKPOINT_INTERVAL)
