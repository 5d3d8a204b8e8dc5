"""Smooth periodic geometries that can be sampled on any grid, and a seeded family of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# From the voxels' centres along each axis, in a cell of side 1, to where the solid is.
Shape = Callable[[Sequence[Any]], Any]

# The centres in a cell, and the radius at which the spheres touch.
LATTICES: dict[str, tuple[Any, float]] = {
    "simple cubic": ([(0, 0, 0)], 0.5),
    "body-centred": ([(0, 0, 0), (0.5, 0.5, 0.5)], 3**0.5 / 4),
    "face-centred": ([(0, 0, 0), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)], 2**0.5 / 4),
    "square": ([(0, 0)], 0.5),
    "centred square": ([(0, 0), (0.5, 0.5)], 2**0.5 / 4),
}


def sampled(shape: Shape, counts: Sequence[int]) -> Any:
    centres = np.ix_(*((np.arange(count) + 0.5) / count for count in counts))
    return np.broadcast_to(shape(centres), counts).astype(np.uint8)


def _wrapped(offset: Any) -> Any:
    return offset - np.rint(offset)


def slits(normal: Sequence[int], porosity: float, shift: float = 0.0123) -> Shape:
    """They are 1/|normal| apart."""
    return lambda at: (sum(n * x for n, x in zip(normal, at, strict=True)) + shift) % 1 > porosity


def tube(direction: Sequence[int], radius: float, centre: Any) -> Shape:
    """One tube, which winds round the cell. The last component of `direction` is the largest."""
    unit = np.array(direction) / np.linalg.norm(direction)

    def solid(at: Sequence[Any]) -> Any:
        outside: Any = True
        for turn in range(direction[-1]):
            along = (at[-1] + turn) / direction[-1]
            a, b = (_wrapped(at[i] - centre[i] - direction[i] * along) for i in range(2))
            outside = outside & (a**2 + b**2 - (a * unit[0] + b * unit[1]) ** 2 > radius**2)
        return outside

    return solid


def spheres(centres: Any, radius: float) -> Shape:
    def solid(at: Sequence[Any]) -> Any:
        inside: Any = False
        for centre in centres:
            squares = sum(_wrapped(x - c) ** 2 for x, c in zip(at, centre, strict=True))
            inside = inside | (squares < radius**2)
        return inside

    return solid


def level_cut(seed: int, porosity: float, waves: int, dimensions: int = 3) -> Shape:
    """Of a Gaussian field with up to so many waves across the cell."""
    n = np.arange(-waves, waves + 1)
    squares = sum(np.ix_(*[n**2] * dimensions))
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *[len(n)] * dimensions))
    modes = (real + 1j * imaginary) * (squares <= waves**2) * (squares > 0)

    def field(at: Sequence[Any]) -> Any:
        values = modes
        for x in at:
            values = np.tensordot(values, np.exp(2j * np.pi * np.outer(n, x)), (0, 0))
        return values.real

    level = np.quantile(field([np.arange(32) / 32] * dimensions), porosity)
    return lambda at: field(at) > level


def orifice(radius: float, thickness: float, centre: Any) -> Shape:
    """A plate across the last axis, with a round hole that has a rounded rim."""

    def solid(at: Sequence[Any]) -> Any:
        off = np.sqrt(sum(_wrapped(x - c) ** 2 for x, c in zip(at[:-1], centre, strict=False)))
        rim = np.maximum(radius + thickness / 2 - off, 0)
        return rim**2 + _wrapped(at[-1] - centre[-1]) ** 2 < thickness**2 / 4

    return solid


def inverted(shape: Shape) -> Shape:
    return lambda at: ~shape(at)


@dataclass(frozen=True)
class Case:
    """It is driven along x. `solid` is that phase's conductivity, where the pores' is 1."""

    kind: str
    shape: Shape
    dimensions: int
    solid: float = 0.0


def family(seed: int) -> Iterator[Case]:
    """One of each kind, with features that span a few voxels in a cell of 16 to 48."""
    random = np.random.default_rng(seed)

    def contrast() -> float:
        return float(10 ** random.uniform(0.5, 3.5))

    def array(names: Sequence[str], size: float) -> tuple[Shape, int]:
        """At size 1 the spheres touch. Half of the arrays are symmetric about the grid."""
        centres, touching = LATTICES[random.choice(names)]
        shift = random.random(len(centres[0])) * random.integers(2)
        return spheres(np.add(centres, shift), size * touching), len(shift)

    cubic, flat = list(LATTICES)[:3], list(LATTICES)[3:]
    yield Case("insulating spheres", *array(cubic, random.uniform(0.6, 1.15)))
    yield Case("insulating spheres that touch", *array(cubic, 1))
    yield Case("conducting spheres", *array(cubic, random.uniform(0.7, 1.1)), contrast())
    yield Case("conducting spheres that touch", *array(cubic, 1), contrast())
    yield Case("sintered spheres", inverted(array(cubic, random.uniform(1.005, 1.15))[0]), 3)
    yield Case("discs", *array(flat, random.uniform(0.75, 0.99)), contrast() * random.integers(2))
    for kind, solid in (("level cuts", 0), ("conducting level cuts", 1 / contrast())):
        for dimensions, porosities in ((3, (0.15, 0.6)), (2, (0.55, 0.8))):
            drawn = int(random.integers(2**31)), random.uniform(*porosities)
            shape = level_cut(*drawn, int(random.integers(2, 5)), dimensions)
            yield Case(kind, shape, dimensions, solid)
    normal = [int(each) for each in random.integers((0, 1, 0), 3)]
    yield Case("slits", slits(normal, random.uniform(0.2, 0.7), random.random()), 3)
    direction = [*(int(each) for each in random.integers(0, 3, 2)), 2]
    yield Case("tubes", tube(direction, random.uniform(0.06, 0.16), random.random(2)), 3)
    for dimensions in (3, 2):
        sizes = random.uniform(0.04, 0.2), random.uniform(0.07, 0.2)
        yield Case("orifices", orifice(*sizes, random.random(dimensions)), dimensions)
