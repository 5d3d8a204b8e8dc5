"""The directions that successive rounds take. Each is the array's axes in the order u, v and w."""

from hpcmedia.core.grid import Grid

Triple = tuple[int, int, int]

_AXES = ((2, 0, 1), (1, 0, 2), (0, 1, 2))
# From this side on, no move of the polisher wraps round the box onto itself.
_SMALLEST_POLISHED = 16
# Each of its moves updates a whole plane, which may be this large, or the face of an equal cube.
_LARGEST_POLISHED = 2**18


def sides_of(grid: Grid, axes: Triple) -> Triple:
    return grid.shape[axes[0]], grid.shape[axes[1]], grid.shape[axes[2]]


def mean_side(grid: Grid) -> int:
    """That of a cube with as many voxels."""
    return round(grid.volume ** (1 / 3))


def line_axes(grid: Grid) -> list[Triple]:
    """Lines run along u. The longest come first, since they offer most swaps for one pass."""
    usable = (axes for axes in _AXES if axes[0] in grid.axes)
    return sorted(usable, key=lambda axes: -grid.shape[axes[0]])


def plane_axes(grid: Grid) -> list[Triple]:
    """The planes that can be polished lie across u. There may be none."""
    largest = max(_LARGEST_POLISHED, mean_side(grid) ** 2)
    sides = {axes: sides_of(grid, axes)[1:] for axes in _AXES}
    return [
        axes
        for axes, (v, w) in sides.items()
        if min(v, w) >= _SMALLEST_POLISHED and v * w <= largest
    ]
