"""From the last vote to labels: a few cuts, each measured against the scan and then corrected."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcmedia.core.arrays import Floats, Mask, Medium
from hpcmedia.descriptors.interfaces import find_interfaces
from hpcmedia.descriptors.pairs import face_rates
from hpcmedia.descriptors.triple_lines import find_triple_lines
from hpcmedia.descriptors.wedges import with_wedges
from hpcmedia.records.structure import Structure
from hpcmedia.stages.twin.feedback import CorrelationFeedback, Miss
from hpcmedia.stages.twin.fourier import smoothed, to_field, to_modes
from hpcmedia.stages.twin.lags import first_falls
from hpcmedia.stages.twin.patches.balls import Balls
from hpcmedia.stages.twin.patches.level import SLOPE, TOP
from hpcmedia.stages.twin.patches.shares import counts_of, labelled
from hpcmedia.stages.twin.verdict import Finding, on_pairs

# What a twin may differ by: a factor in surface, a gap in local thickness, a factor in lines.
_SURFACE, _THICKNESS, _LINES = 1.05, 0.1, 1.15
# The cuts end within the first share of that, or within the second once a cut gains little.
_CLOSE, FAIR, _PROGRESS = 0.7, 0.9, 0.03
# The most cuts from no push, and from that of an earlier trial. A miss earns a few more.
_FIRST_CUTS, _LATER_CUTS, _MORE_CUTS = 7, 3, 2
# The gains of the corrections: of χ, of that along the axes, of the surface and of triple lines.
_GAIN, _AXIS_GAIN, _SURFACE_GAIN, _LINE_GAIN = 0.8, 0.4, 2.5, 4.0
_MOMENTUM = 0.4
# Below this φ₁φ₂, the gain for χ grows no more: it all falls on a few objects, and overshoots.
SPARSE = 0.125
# A miss in χ/φ₁φ₂ at a lag of one voxel is corrected by itself above this, with this gain.
_FIRST_LAG, _SHARING_GAIN = 0.005, 1.0
# In a ball, a label's field is raised by this much, which outweighs all else.
_CLAIM = 8 * TOP
# The width of the waves by which triple lines are lengthened, in voxels.
_WAVINESS = 1.5
_CUBES = (1.0, 1.0, 1.0)


class Cut(NamedTuple):
    """A cut against the scan.

    correlation, thickness: by label, the largest miss in χ/φ₁φ₂ and in the cumulative thickness.
    surfaces: for each label that has a field, the ratios of its voxel faces and of its smooth area.
    lines: the ratio of the lengths of triple lines, which is 1 if the scan has none.
    """

    indices: Medium
    correlation: Floats
    thickness: Floats
    surfaces: Floats
    lines: float

    def findings(self, names: Sequence[str] = ()) -> list[Finding]:
        """Each is for its worst label, which it calls by one of `names` if there are any."""
        misses = self.correlation, *np.abs(np.log(self.surfaces.T)), self.thickness
        _, faces, area, _ = worst = [int(each.argmax()) for each in misses]
        found = [
            *on_pairs(self.correlation.max(), self.surfaces[faces, 0], _SURFACE),
            Finding.of_ratio("the surface", self.surfaces[area, 1], _SURFACE),
            Finding.of_gap("the cumulative local thickness", self.thickness.max(), _THICKNESS),
        ]
        lines = Finding.of_ratio("the length of triple-phase lines", self.lines, _LINES)
        found = [each.of_label(names, place) for each, place in zip(found, worst, strict=True)]
        return found + [lines] * (len(self.surfaces) > 1)

    @property
    def distance(self) -> float:
        return float(max(each.miss for each in self.findings()))


class Finish:
    """For one scan and one box. counts: of each label's voxels. chords: each one's mean."""

    def __init__(self, structure: Structure, box: tuple[int, ...], ones: int) -> None:
        assert structure.exemplar is not None
        self.scan, self._box = structure.exemplar, box
        shares = self.scan.shares
        self.counts = counts_of(shares, ones, math.prod(box))
        self._feedback = [CorrelationFeedback(each, box) for each in structure.correlations]
        self._falls = [first_falls(each) for each in structure.correlations]
        self.chords = 1 / (np.array([each.decay for each in self._feedback]) * (1 - shares))

    @cached_property
    def balls(self) -> Balls:
        return Balls(self.scan.indices, self.scan.periodic, self._box, self.counts)

    @cached_property
    def _wanted(self) -> tuple[Floats, float]:
        inside = self.scan.indices < len(self.counts)
        mask = None if inside.all() else inside
        return self._interfaces(self.scan.indices * inside, self.scan.periodic, mask)

    def step(self, indices: Medium) -> tuple[Floats, list[Miss]]:
        """The change of the fields that brings their cut's χ closer, and each label's miss."""
        steps, misses = np.empty((len(self._feedback), *self._box), np.float32), []
        for label, feedback in enumerate(self._feedback):
            share = min(max(self.counts[label], 1), indices.size - 1) / indices.size
            variance = share * (1 - share)
            modes, achieved, miss = feedback.measured(indices == label, variance)
            # A change of the field moves the surface, so it changes the cut by their product.
            area = 4 * max(variance, SPARSE) * feedback.decay
            gain = _GAIN * SLOPE / max(area, 0.04)
            modes *= feedback.shortfall(achieved, _AXIS_GAIN) * feedback.long * gain
            steps[label] = to_field(modes, self._box)
            misses.append(miss)
        return steps, misses

    def cut(self, voted: Floats, push: Floats, chosen: Mask) -> Cut:
        """The closest cut of `voted + push`, whose `chosen` balls are completed.

        The push and that choice are improved in place.
        """
        velocity, closest = np.zeros_like(voted), None
        cuts = _LATER_CUTS if push.any() else _FIRST_CUTS
        for number in range(1, cuts + _MORE_CUTS + 1):
            fields = voted + push
            indices = self._rounded(fields, chosen)
            (steps, misses), lacking = self.step(indices), self.balls.lacking(indices)
            cut = self._judged(indices, misses, lacking)
            stalled = closest is not None and cut.distance > closest.distance - _PROGRESS
            if closest is None or cut.distance < closest.distance:
                closest = cut
            if closest.distance < (1 if number >= cuts else FAIR if stalled else _CLOSE):
                break
            velocity *= _MOMENTUM
            velocity += steps
            push += velocity
            self._mend_surface(push, fields, cut.surfaces)
            self._mend_axes(push, fields, indices)
            # Longer lines cost surface, so only the miss beyond half of the limit is mended.
            if (beyond := abs(cut.lines - 1) - (_LINES - 1) / 2) > 0:
                _mend_lines(push, fields, math.copysign(beyond, 1 - cut.lines))
            chosen |= self.balls.more(chosen, lacking)
            for label in range(len(lacking)):
                if (surplus := self.balls.surplus(indices, label, lacking)) is not None:
                    raise_label(push, label, -SLOPE * surplus)
        assert closest is not None
        return closest

    def _interfaces(
        self, indices: Medium, periodic: bool, mask: Mask | None
    ) -> tuple[Floats, float]:
        """Per volume, as `analyze` gives them: each field's surface, and all triple lines."""
        voxels, labels = (indices, periodic, mask, _CUBES), range(len(self._feedback))
        pairs, lines = find_interfaces(*voxels).areas, 0.0
        if len(labels) > 1:
            pairs, lines = with_wedges(pairs, *voxels), sum(find_triple_lines(*voxels).values())
        areas = np.array([sum(pairs[pair] for pair in pairs if n in pair) for n in labels], float)
        return np.maximum(areas, 1 / indices.size), lines

    def _judged(self, indices: Medium, misses: list[Miss], lacking: Floats) -> Cut:
        areas, lines = self._interfaces(indices, True, None)
        wanted_areas, wanted_lines = self._wanted
        return Cut(
            indices,
            np.array([miss.correlation for miss in misses]),
            np.abs(lacking).max(axis=1),
            np.column_stack([[miss.surface for miss in misses], areas / wanted_areas]),
            lines / wanted_lines if wanted_lines else 1.0,
        )

    def _mend_surface(self, push: Floats, fields: Floats, surfaces: Floats) -> None:
        for label, feedback in enumerate(self._feedback):
            excess = float(np.log(surfaces[label]).mean().clip(-0.1, 0.1))
            if abs(excess) > (_SURFACE - 1) * _CLOSE / 4:
                change = np.expm1(-_SURFACE_GAIN * excess * feedback.fine)
                push[label] += to_field(to_modes(fields[label]) * change, self._box)

    def _mend_axes(self, push: Floats, fields: Floats, indices: Medium) -> None:
        """Share the faces among the axes as the scan does, which `step` hardly reaches."""
        for label, wanted in enumerate(self._falls):
            own, field = (indices == label).view(np.uint8), fields[label]
            faces = np.array(face_rates(own, True))
            misses = wanted - faces * wanted.sum() / max(faces.sum(), 1e-9)
            for axis in np.flatnonzero(np.abs(misses) > _FIRST_LAG).tolist():
                gain = np.clip(_SHARING_GAIN * misses[axis] / wanted.mean(), -0.05, 0.05)
                around = np.roll(field, 1, axis) + np.roll(field, -1, axis)
                push[label] += float(gain) * (2 * field - around)

    def _rounded(self, fields: Floats, chosen: Mask) -> Medium:
        indices = labelled(fields, self.counts)
        if not chosen.any():
            return indices
        claims, raised = self.balls.claims(indices, chosen), fields.copy()
        for label in np.flatnonzero(chosen.any(axis=1)).tolist():
            raise_label(raised, label, (claims == label) * np.float32(_CLAIM))
        return labelled(raised, self.counts)


def _mend_lines(push: Floats, fields: Floats, lacking: float) -> None:
    """Where three labels are near, make their fields more wavy, or less."""
    first, second, third = np.full((3, *fields.shape[1:]), -np.inf, np.float32)
    for field in fields:
        np.maximum(third, np.minimum(second, field), out=third)
        np.maximum(second, np.minimum(first, field), out=second)
        np.maximum(first, field, out=first)
    gain = np.exp(-(((first - third) / (2 * SLOPE)) ** 2))
    gain *= min(max(_LINE_GAIN * lacking, -1), 1)
    for own, field in zip(push, fields, strict=True):
        own += gain * (field - smoothed(field, _WAVINESS))


def raise_label(fields: Floats, label: int, rise: Floats) -> None:
    """The second of two labels has no field of its own, and is where the first one's is low."""
    if label < len(fields):
        fields[label] += rise
    else:
        fields[0] -= rise
