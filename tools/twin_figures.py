"""Draw docs/images/twin.png and connectivity.png:  python tools/twin_figures.py [FOLDER]"""

import sys
import warnings
from pathlib import Path

import numpy as np
from benchmarks.scans import synthetic
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import hpcmedia
from hpcmedia.core.arrays import Array

SIDE, DIAL = 64, (-1, -0.5, 0, 0.5, 0.75, 1)
SCANS = {"grains": "sandstone", "fibres": "mat", "cracks": "cracks", "three phases": "electrode"}
MODELS = {
    "debye, a = 3, φ = 0.8": {"model": "debye", "a": 3, "phi": 0.8},
    "debye, a = 3, φ = 0.5": {"model": "debye", "a": 3, "phi": 0.5},
    "stealthy, a = 10, φ = 0.7": {"model": "stealthy", "a": 10, "phi": 0.7, "start": "field"},
}


def show(panel: Axes, picture: Array, title: str) -> None:
    panel.imshow(picture, cmap="gray_r", interpolation="nearest")
    panel.set(title=title, xticks=[], yticks=[])


def twins(output: Path) -> None:
    figure = Figure(figsize=(9, 4.9), layout="constrained")
    for panels, (title, kind) in zip(figure.subplots(2, 4).T, SCANS.items(), strict=True):
        scan = synthetic(kind, 96)
        settings = hpcmedia.Settings(target_image=scan, match="structure", size=96, seed=1)
        for panel, medium in zip(panels, (scan, hpcmedia.construct(settings).medium), strict=True):
            # Fibres show in the planes that they lie in, and best in several at once.
            shown = medium[44:52].mean(axis=0) if kind == "mat" else medium[48]
            show(panel, shown, title * (medium is scan))
    for panel, name in zip(figure.axes[::4], ("scan", "twin"), strict=True):
        panel.set_ylabel(name, fontsize="large")
    figure.savefig(output, dpi=100)


def connectivity(output: Path) -> None:
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    grid = figure.add_gridspec(2, len(DIAL), height_ratios=(2.2, 1))
    curves = figure.add_subplot(grid[0, :])
    for number, (label, model) in enumerate(MODELS.items()):
        found = []
        for place, value in enumerate(DIAL):
            settings = hpcmedia.Settings(**model, size=SIDE, seed=1, connectivity=value)
            result = hpcmedia.construct(settings)
            solution = hpcmedia.solve(result.medium, property="flow", tol=0.02)
            found.append(np.mean(list(solution["permeability"].values())))
            print(f"{label}, {value}: error {result.error:.1e}, k = {found[-1]:.3g}", flush=True)
            if number == 0:
                show(figure.add_subplot(grid[1, place]), result.medium[:, SIDE // 2], f"{value:g}")
        curves.semilogy(DIAL, np.where(found, found, np.nan), "o-", label=label)
    curves.set(xlabel="--connectivity", ylabel="solved permeability (voxels²)", xlim=(-1.05, 1.05))
    curves.legend(frameon=False)
    figure.savefig(output, dpi=100)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "docs" / "images"
    warnings.simplefilter("ignore", hpcmedia.HpcmediaWarning)
    twins(folder / "twin.png")
    connectivity(folder / "connectivity.png")
