"""Pictures of a medium: the faces of its box in 3D, and a slice."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch, Polygon
from matplotlib.transforms import Affine2D

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.plots import style

# Phase 2, phase 1 and the outside. They differ in brightness too, for print and the colour-blind.
PHASE_COLOURS = np.array([to_rgb("#BFDDF2"), to_rgb("#C43D21"), to_rgb("#A0A0A0")])
# Where a step along x, y and z goes on the page, seen from the +x, −y, +z corner.
_TURN, _TILT = math.radians(32), math.radians(24)
_X = np.array([math.cos(_TURN), -math.sin(_TURN) * math.sin(_TILT)])
_Y = np.array([math.sin(_TURN), math.cos(_TURN) * math.sin(_TILT)])
_Z = np.array([0, math.cos(_TILT)])


def draw_box(axes: Axes, medium: Medium, label_axes: bool = True) -> None:
    """Each face is one sheared image, which is far quicker than a polygon a voxel."""
    nz, ny, nx = medium.shape
    faces = (
        (medium[:, 0, :], 0 * _X, _X, _Z, 0.92),
        (medium[:, :, -1], nx * _X, _Y, _Z, 0.72),
        (medium[-1], nz * _Z, _X, _Y, 1.0),
    )
    corners = []
    for face, origin, across, up, light in faces:
        to_page = Affine2D.from_values(*across, *up, *origin)
        rows, columns = face.shape
        image = axes.imshow(
            light * PHASE_COLOURS[face],
            origin="lower",
            extent=(0, columns, 0, rows),
            interpolation="nearest",
        )
        image.set_transform(to_page + axes.transData)
        outline = to_page.transform([(0, 0), (columns, 0), (columns, rows), (0, rows)])
        axes.add_patch(Polygon(outline, fill=False, linewidth=0.5, joinstyle="round"))
        corners.append(outline)
    low, high = np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))
    margin = (0.06 if label_axes else 0.01) * (high - low).max()
    axes.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    axes.set_axis_off()
    if label_axes:
        _name_edge(axes, "x", nx * _X / 2 - margin * _Z)
        _name_edge(axes, "y", nx * _X + ny * _Y / 2 - 1.2 * margin * _Z)
        _name_edge(axes, "z", nz * _Z / 2 - np.array([0.7 * margin, 0]))


def _name_edge(axes: Axes, name: str, place: Floats) -> None:
    axes.text(place[0], place[1], f"${name}$", ha="center", va="center", size=style.LABEL_SIZE)


def draw_slice(axes: Axes, medium: Medium, title: str) -> None:
    """A 2D image, or the middle plane of a volume."""
    if medium.ndim == 3:
        title, medium = f"{title} at $z$ = {len(medium) // 2}", medium[len(medium) // 2]
    rows, columns = medium.shape
    axes.imshow(
        PHASE_COLOURS[medium], origin="lower", extent=(0, columns, 0, rows), interpolation="nearest"
    )
    style.label_axes(axes, "$x$ (voxel)", "$y$ (voxel)", title)


def phase_legend(axes: Axes) -> None:
    axes.legend(
        handles=[
            Patch(color=tuple(PHASE_COLOURS[2 - phase]), label=f"phase {phase}") for phase in (1, 2)
        ],
        loc="upper center",
        bbox_to_anchor=(0.5, 0.02),
        ncols=2,
        fontsize=style.TICK_SIZE,
        frameon=False,
    )
