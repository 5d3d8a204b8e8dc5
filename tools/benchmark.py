"""Measure hpcmedia on this machine. Every speed is a ratio of times taken in the same run.

    python tools/benchmark.py [SECTION ...] [--shrink N] [--released CHECKOUT] [--scan FILE ...]

Leave the machine idle meanwhile. All sections together take over an hour on two cores.
"""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import (
    analysis,
    boxes,
    design,
    kernel,
    long_solves,
    meshes,
    quality,
    ranks,
    rivals,
    scale,
    scaling,
    shaping,
    smooth_walls,
    tempering,
    transport,
    twins,
)
from benchmarks.measure import Bench
from threadpoolctl import threadpool_limits

SECTIONS = {
    "default": quality.default_runs,
    "wide": quality.wide_runs,
    "stealthy": shaping.goals,
    "large": shaping.large_boxes,
    "coarse": shaping.coarse,
    "seam": shaping.seam,
    "sweep": shaping.sweep,
    "kernel": kernel.trials_and_passes,
    "rivals": rivals.time_to_error,
    "shapes": boxes.shapes,
    "stealthy-2d": boxes.stealthy_planes,
    "rivals-2d": boxes.rivals_in_2d,
    "growth": scale.growth,
    "checkpoint": scale.checkpoint_cost,
    "cores": ranks.cores,
    "samples": ranks.samples,
    "box": ranks.one_box,
    "largest": ranks.largest,
    "memory": ranks.memory,
    "model": scaling.scaling_model,
    "tempering": tempering.against_annealing,
    "twins": twins.likeness,
    "twin-cost": twins.growth,
    "labels-cost": twins.growth_with_labels,
    "images": twins.plain_runs,
    "analysis": analysis.cost,
    "mesh": meshes.cost,
    "solve": transport.cost,
    "solve-bytes": transport.memory,
    "solve-memory": long_solves.memory,
    "solve-largest": long_solves.killed,
    "solve-error": transport.error_estimate,
    "solve-grid": transport.resolution,
    "solve-smooth": smooth_walls.unseen_errors,
    "solve-steps": smooth_walls.cost,
    "design": design.cost,
    "taufactor": transport.against_taufactor,
    "lbmpy": transport.against_lattice_boltzmann,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument(
        "--shrink", type=int, default=1, help="divide every size by this, and take fewer cases"
    )
    parser.add_argument("--released", type=Path, help="a checkout of a release to compare with")
    parser.add_argument(
        "--scan",
        nargs="+",
        default=(),
        help="for the sections on twins: 3D files, or synthetic kinds",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    os.environ["OMP_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        bench = Bench(Path(folder), arguments.shrink, arguments.released, arguments.scan)
        bench.warm_cache()
        for name in arguments.sections or SECTIONS:
            print(f"\n## {name}: {SECTIONS[name].__doc__}\n", flush=True)
            SECTIONS[name](bench)


if __name__ == "__main__":
    main()
