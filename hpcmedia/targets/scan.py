"""An image as a target measures it: whole or slice by slice, and on the lags of cubic voxels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.io.images.samples import Sample

_MOST_SLICES = 32


@dataclass(frozen=True)
class Scan:
    """whole: the image, or its slices as one picture. parts: the image, or each of those slices.

    dimensions: of the medium that is to be built.
    """

    name: str
    phi: float
    whole: Specimen
    parts: Sequence[Specimen]
    dimensions: int
    notes: tuple[str, ...]

    @classmethod
    def of(cls, sample: Sample, dimensions: int = 3) -> "Scan":
        """Unrelated slices are taken one by one, and so are a volume's if the medium is 2D."""
        image = replace(sample.specimen(), planar=dimensions == 2).trimmed()
        notes, axis = sample.notes, sample.unrelated_axis
        if axis is None and sample.medium.ndim > dimensions:
            axis = 0
            notes += ("a 2D medium is built from the volume's xy sections, which join up less",)
        if max(sample.sides) > 1:
            notes += ("the medium has cubic voxels, with the shortest side of the image's",)
        if axis is None:
            return cls(sample.name, sample.phi, image, [image], dimensions, notes)
        slices = [each.trimmed() for each in image.slices(image.axes[axis]) if each.shows_anything]
        if not slices:
            raise InputError(f"no slice of {sample.name} shows both phases")
        some = slices[:: math.ceil(len(slices) / _MOST_SLICES)]
        whole = image.sections(image.axes[axis])
        return cls(sample.name, sample.phi, whole, some, dimensions, notes)

    def correlation(self, measure: Callable[[Specimen], Floats]) -> Floats:
        """The mean of what `measure` gives for each part: χ by lag, with lag 0 at the centre."""
        blocks = [measure(part) for part in self.parts]
        reach = np.min([block.shape for block in blocks], axis=0) // 2
        mean = sum(within(block, reach.tolist()) for block in blocks) / np.float64(len(blocks))
        return _on_cubes(np.asarray(mean), self.whole.sides)


def within(block: Floats, reach: Sequence[int]) -> Floats:
    """The lags up to this reach along each axis."""
    centres = zip((side // 2 for side in block.shape), reach, strict=True)
    return block[tuple(slice(max(centre - n, 0), centre + n + 1) for centre, n in centres)]


def _on_cubes(block: Floats, sides: Sequence[float]) -> Floats:
    """χ of the smooth medium that the voxels sample, by parabolas through three lags.

    χ falls from lag 0 as a cone, so the square of its fall is smooth. Interpolating χ itself
    would give the medium the steps of the long voxels.
    """
    if max(sides) == 1:
        return block
    peak = block[tuple(n // 2 for n in block.shape)]
    squares = (peak - block) ** 2
    for axis, side in enumerate(sides):
        if side == 1 or not (reach := block.shape[axis] // 2):
            continue
        places = np.arange(-int(reach * side), int(reach * side) + 1) / side
        nearest = np.rint(places).clip(1 - reach, reach - 1).astype(np.intp)
        lines, t = np.moveaxis(squares, axis, -1), places - nearest
        before, at, after = (lines[..., reach + nearest + step] for step in (-1, 0, 1))
        lines = at + t * (after - before) / 2 + t * t * ((after + before) / 2 - at)
        squares = np.moveaxis(lines, -1, axis)
    return peak - np.sqrt(np.maximum(squares, 0))
