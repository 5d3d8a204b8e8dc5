"""Draw docs/images/shaping.png:  python tools/shaping_figure.py [OUTPUT]"""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from benchmarks.shaping import along_axes
from matplotlib.figure import Figure

import hpcmedia
from hpcmedia.core.arrays import Floats
from hpcmedia.stages.noise_shaping.order import seam_of

CASE = hpcmedia.Settings(model="stealthy", a=5, phi=0.5, size=128, seed=1)
CUTOFF, VARIANCE = 2 * math.pi / 5, 0.25
SHOWN = 64


def curve(result: hpcmedia.Result) -> tuple[Floats, Floats]:
    parts = result.spectrum, result.beyond
    k, density = np.hstack([[part.k, part.achieved] for part in parts])
    return k / CUTOFF, density / VARIANCE


def main(output: Path) -> None:
    shaped = hpcmedia.construct(CASE)
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    grid = figure.add_gridspec(2, 6, height_ratios=(1.1, 1))
    whole, above = figure.add_subplot(grid[0, :3]), figure.add_subplot(grid[0, 3:])
    for label, result in [
        ("level cut", hpcmedia.construct(replace(CASE, start="field", rounds=0))),
        ("level cut, annealed", hpcmedia.construct(replace(CASE, start="field"))),
        ("noise shaping", shaped),
    ]:
        whole.semilogy(*curve(result), label=f"{label}: {result.error:.1e}")
    whole.set(xlabel="k/K", ylabel="χ̃/φ₁φ₂", title="a = 5, φ = 0.5, L = 128")
    whole.legend(title="error", frameon=False)

    edges = np.linspace(1, 2.5, 16)
    for name, means in zip("zyx", along_axes(shaped.medium, 5, edges), strict=True):
        above.semilogy((edges[1:] + edges[:-1]) / 2, means / VARIANCE, ".-", label=name)
    above.set(xlabel="k/K", ylabel="|J|²/Vφ₁φ₂", title="within 30° of each axis")
    above.legend(frameon=False)

    # The seam goes to the middle of the slices that cross it.
    medium = np.roll(shaped.medium, SHOWN // 2 - 1 - seam_of(CASE.size), axis=0)[
        :SHOWN, :SHOWN, :SHOWN
    ]
    for axis in range(3):
        panel = figure.add_subplot(grid[1, 2 * axis : 2 * axis + 2])
        panel.imshow(medium.take(SHOWN // 2 - 1, axis), cmap="gray_r", interpolation="nearest")
        panel.set(
            title=f"across {'zyx'[axis]}" + ", in the seam" * (axis == 0), xticks=[], yticks=[]
        )
        if axis:
            panel.set_yticks([SHOWN // 2 - 1], ["seam"])
    figure.savefig(output, dpi=100)


if __name__ == "__main__":
    default = Path(__file__).parent.parent / "docs" / "images" / "shaping.png"
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else default)
