"""Pictures of a medium: the faces of its box in 3D, and a slice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch, Polygon
from matplotlib.transforms import Affine2D

from hpcmedia.core.arrays import Floats, Medium
from hpcmedia.plots import style

# Pore, solid and the outside. They differ in brightness too, for print and the colour-blind.
PHASE_COLOURS = np.array([to_rgb("#BFDDF2"), to_rgb("#C43D21"), to_rgb("#A0A0A0")])
PHASE_NAMES = ("pore", "solid")
# Where a step along x, y and z goes on the page, seen from the +x, −y, +z corner.
_TURN, _TILT = math.radians(32), math.radians(24)
_X = np.array([math.cos(_TURN), -math.sin(_TURN) * math.sin(_TILT)])
_Y = np.array([math.sin(_TURN), math.cos(_TURN) * math.sin(_TILT)])
_Z = np.array([0, math.cos(_TILT)])


@dataclass(frozen=True, eq=False)
class Picture:
    """values: each voxel's row of `colours`. names: of the values, for a legend.

    sides, axes, voxel_size: as a sample has them.
    """

    values: Medium
    colours: Floats = field(default_factory=lambda: PHASE_COLOURS)
    names: dict[int, str] = field(default_factory=lambda: dict(enumerate(PHASE_NAMES)))
    sides: tuple[float, ...] = ()
    axes: str = ""
    voxel_size: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "sides", self.sides or (1.0,) * self.values.ndim)
        object.__setattr__(self, "axes", self.axes or "zyx"[-self.values.ndim :])

    @property
    def extents(self) -> list[float]:
        return [n * side for n, side in zip(self.values.shape, self.sides, strict=True)]

    def middle_plane(self, axis: int) -> "Picture":
        return replace(
            self,
            values=self.values.take(self.values.shape[axis] // 2, axis),
            sides=self.sides[:axis] + self.sides[axis + 1 :],
            axes=self.axes[:axis] + self.axes[axis + 1 :],
        )


def _as_picture(medium: Medium | Picture) -> Picture:
    return medium if isinstance(medium, Picture) else Picture(medium)


def draw_pictures(box: Axes, plane: Axes, picture: Picture) -> None:
    draw_box(box, picture)
    box.set_title("Faces of the box", size=style.LABEL_SIZE, loc="left")
    draw_slice(plane, picture, "Slice")


def draw_box(axes: Axes, medium: Medium | Picture, label_axes: bool = True) -> None:
    """Each face is one sheared image, which is far quicker than a polygon per voxel."""
    picture = _as_picture(medium)
    (nz, ny, nx), (dz, dy, dx) = picture.extents, picture.sides
    faces = (
        (picture.values[:, 0, :], 0 * _X, dx * _X, dz * _Z, 0.92),
        (picture.values[:, :, -1], nx * _X, dy * _Y, dz * _Z, 0.72),
        (picture.values[-1], nz * _Z, dx * _X, dy * _Y, 1.0),
    )
    corners = []
    for face, origin, across, up, light in faces:
        to_page = Affine2D.from_values(*across, *up, *origin)
        rows, columns = face.shape
        image = axes.imshow(
            light * picture.colours[face],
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
        middles = (
            nx * _X / 2 - margin * _Z,
            nx * _X + ny * _Y / 2 - 1.2 * margin * _Z,
            nz * _Z / 2 - np.array([0.7 * margin, 0]),
        )
        for name, (x, y) in zip("xyz", middles, strict=True):
            axes.text(x, y, f"${name}$", ha="center", va="center", size=style.LABEL_SIZE)


def draw_slice(axes: Axes, medium: Medium | Picture, title: str) -> None:
    """A 2D image, or the middle plane of a volume."""
    picture = _as_picture(medium)
    unit, (scale,) = style.length_unit([picture.voxel_size])
    if picture.values.ndim == 3:
        height = len(picture.values) // 2 * picture.sides[0] * scale
        title += f" at $z$ = {height:.4g}" + f" {unit}" * (picture.voxel_size is not None)
        picture = picture.middle_plane(0)
    draw_plane(axes, picture, scale)
    up, along = (f"${axis}$ ({unit})" for axis in picture.axes)
    style.label_axes(axes, along, up, title)


def draw_plane(axes: Axes, picture: Picture, scale: float) -> None:
    height, width = (scale * extent for extent in picture.extents)
    shown = picture.colours[picture.values]
    axes.imshow(shown, origin="lower", extent=(0, width, 0, height), interpolation="nearest")


def draw_legend(figure: Figure | SubFigure, pictures: Sequence[Picture]) -> None:
    figure.legend(handles=_key(pictures), loc="outside lower center", ncols=5, **style.LEGEND)


def phase_legend(axes: Axes, picture: Picture) -> None:
    key = _key([picture])
    axes.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, **style.LEGEND)


def _key(pictures: Sequence[Picture]) -> list[Patch]:
    colours = {name: each.colours[value] for each in pictures for value, name in each.names.items()}
    return [Patch(color=tuple(colour), label=name) for name, colour in colours.items()]
