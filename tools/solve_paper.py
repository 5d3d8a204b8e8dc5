"""Solve for the flow through the paper's 36 media, and set it beside the two-point estimate.

    mpiexec -n 2 python tools/solve_paper.py [--size 128] [--output paper]

It shares its media with reproduce_paper.py. Ranks share the cases, and repeating the command goes
on where it stopped.
"""

import argparse
import sys
from pathlib import Path

from paper import cases, solved

import hpcmedia
from hpcmedia.parallel import launcher


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=128, help="L of the 36 media; at least 26")
    parser.add_argument("--output", type=Path, default=Path("paper"), help="a folder")
    arguments = parser.parse_args()
    world, size, folder = launcher.join(), arguments.size, arguments.output
    (folder / "media").mkdir(parents=True, exist_ok=True)
    with world.failing_together():
        own = cases.main_cases(size)[world.rank :: world.size]
        shares = world.gather({case: solved.measure(case, folder) for case in own})
    if world.rank == 0:
        report = solved.markdown({case: flow for each in shares for case, flow in each.items()})
        (folder / "solved.md").write_text(report, encoding="utf-8")
        print(f"\n{report}")


if __name__ == "__main__":
    try:
        main()
    except (hpcmedia.InputError, hpcmedia.Stopped) as error:
        sys.exit(str(error))
