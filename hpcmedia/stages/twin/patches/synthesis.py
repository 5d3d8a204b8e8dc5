"""One twin's way from a random field, through rounds of matching and voting, to its labels."""

from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Array, Floats, Medium
from hpcmedia.records.structure import Structure
from hpcmedia.stages.twin.fourier import Streams, random_field, to_field
from hpcmedia.stages.twin.patches.copying import copies_to_break, largest_copy
from hpcmedia.stages.twin.patches.finish import SPARSE, Cut, Finish, raise_label
from hpcmedia.stages.twin.patches.level import TOP, PyramidLevel, mirrored
from hpcmedia.stages.twin.patches.quilt import Quilt
from hpcmedia.stages.twin.patches.schedule import schedule
from hpcmedia.stages.twin.patches.shares import labelled
from hpcmedia.stages.twin.patches.throats import widened

# The gain of the spectral feedback on shrunk features, and the share of its push that is kept
# from one round to the next.
_GAIN, _MEMORY = 1.5, 0.75
_FIRST_STEPS = 4
# The last vote is under a Hann window. A sharper one leaves specks where patches disagree.
_SHARPNESS = 2
# Copies over this share of the twin's surface or volume are broken, in at most so many rounds.
_COPIED, _BREAKS = 0.03, 10
# What most overlays match is a single shape, which would only suffer. A copy is so much larger.
_BEYOND_SHAPES = 1.5
# A sparse twin that lacks this share of a label in thick balls gets so many more rounds.
_THIN, _MENDS = 0.2, 8

# One replica's arrays, by their names in a checkpoint. "sources", "distances" and "prices" are the
# quilt's. "push" is what the feedback adds to the vote, with its channels stacked along z.
# "balls" are those that the finish completes.
Work = dict[str, Any]


class Synthesis:
    """Serves any number of twins, for one scan and one box."""

    def __init__(self, structure: Structure, box: tuple[int, ...], ones: int) -> None:
        self._finish = Finish(structure, box, ones)
        self.scan, self._box = self._finish.scan, box
        self.rounds = schedule(self.scan, self._finish.chords.tolist(), box)
        self._quilts: dict[int, Quilt] = {}

    def _quilt(self, number: int) -> Quilt:
        (factor, stride, draws), scan = self.rounds[number], self.scan
        if factor not in self._quilts:
            level = PyramidLevel(scan.indices, len(scan.shares), factor, scan.mirrors.tolist())
            self._quilts[factor] = Quilt(level, self._box, stride, draws)
        return self._quilts[factor]

    def improve(self, work: Work, number: int, random: Streams) -> None:
        """The round of this number: vote, push the spectrum towards the scan's, and match."""
        quilt = self._quilt(number)
        if not number:
            _begin(work, quilt, quilt.unset())
        elif (coarser := self._quilt(number - 1)) is not quilt:
            _begin(work, quilt, quilt.inherited(coarser, work["sources"]))
        features = self._pushed(quilt, work) if number else _random_features(quilt, random)
        _match(quilt, work, features, random())
        if number == len(self.rounds) - 1:
            self._break_copies(work, random)
            self._make_room(work, random)
            work["push"][...] = 0
            work["balls"] = self._finish.balls.none()

    def _make_room(self, work: Work, random: Streams) -> None:
        """Wide balls cut through a sparse twin's objects, which only more rounds can mend."""
        quilt, balls, share = self._quilt(-1), self._finish.balls, self.scan.shares.max()
        chosen = balls.none()
        for number in range(_MENDS if share * (1 - share) < SPARSE else 0):
            voted, push = _vote(quilt, work)
            lacking = balls.lacking(twin := labelled(voted, self._finish.counts))
            if not number and lacking.max(initial=0) < _THIN:
                return
            chosen |= balls.more(chosen, lacking)
            claims = balls.claims(twin, chosen)
            for label in range(len(chosen)):
                dents = (claims == label) & (twin != label)
                raise_label(push, label, dents * np.float32(TOP / 2))
            _match(quilt, work, self._pushed(quilt, work), random(_BREAKS + number))

    def _break_copies(self, work: Work, random: Streams) -> None:
        """More rounds, in which large copies are pushed further the way they differ already."""
        quilt, allowed = self._quilt(-1), 0.0
        for number in range(_BREAKS):
            voted, push = _vote(quilt, work, _SHARPNESS)
            twin = labelled(voted, self._finish.counts)
            if not number and self.largest_copy(work, twin) < _COPIED / 3:
                return
            pieces = copies_to_break(twin, self.scan.indices, quilt, work["sources"])
            sizes = np.array([max(each.surface, each.volume) for each in pieces])
            allowed = allowed or max(_COPIED, _BEYOND_SHAPES * np.quantile(sizes, 0.25))
            if sizes.max() <= allowed:
                return
            for piece in compress(pieces, sizes > allowed):
                (here, there), image = piece.voxels(), mirrored(quilt.level.features, piece.mirror)
                push[:, *here] += voted[:, *here] - image[:, *there]
            _match(quilt, work, self._pushed(quilt, work), random(number))

    def _pushed(self, quilt: Quilt, work: Work) -> Array:
        fields, push = _vote(quilt, work)
        push *= _MEMORY
        if quilt.level.factor > 1:
            push += _step(quilt, quilt.level.with_histogram(fields))
        else:
            push += self._finish.step(labelled(fields, self._finish.counts))[0]
        fields += push
        return quilt.level.with_histogram(fields)

    def first_cut(self, work: Work) -> Medium:
        """A stand-in for the twin, after the first round."""
        fields, _ = _vote(self._quilt(0), work)
        for axis, side in enumerate(self._box, 1):
            fields = fields.take(np.arange(side) * fields.shape[axis] // side, axis)
        return labelled(fields, self._finish.counts)

    def cut(self, work: Work, widenings: Floats) -> Cut:
        """After the last round: the labels, with each one's throats widened by so much."""
        voted, push = _vote(self._quilt(-1), work, _SHARPNESS)
        for label, widening in enumerate(widenings):
            # Against the fields of several solids, the pores need twice as much as against a level.
            widening = widening * (2 if len(voted) > 1 and not label else 1)
            voted[label] = widened(voted[label], float(self._finish.chords[label]), widening)
        return self._finish.cut(voted, push, work["balls"])

    def largest_copy(self, work: Work, indices: Medium) -> float:
        return largest_copy(indices, self.scan.indices, self._quilt(-1), work["sources"])


def _random_features(quilt: Quilt, random: Streams) -> Array:
    drawn = [
        random_field(each.spectrum * each.long, quilt.box, partial(random, channel))
        for channel, each in enumerate(quilt.feedback)
    ]
    features = quilt.level.with_histogram(np.array(drawn))
    for _ in range(_FIRST_STEPS):
        features = quilt.level.with_histogram(features + _step(quilt, features))
    return features


def _step(quilt: Quilt, features: Array) -> Floats:
    """The change that brings the features' spectra closer to those of the scan's."""
    steps = np.empty(features.shape, np.float32)
    for channel, feedback in enumerate(quilt.feedback):
        variance = quilt.level.variances[channel]
        modes, achieved, _ = feedback.measured(features[channel], variance)
        modes *= feedback.shortfall(achieved) * np.sqrt(feedback.long) * _GAIN
        steps[channel] = to_field(modes, quilt.box)
    return steps


def _vote(quilt: Quilt, work: Work, sharpness: float = 1) -> tuple[Floats, Floats]:
    """With a view of the push in the same shape."""
    fields = quilt.vote(work["sources"], work["distances"], sharpness)
    return fields, work["push"].reshape(fields.shape)


def _match(quilt: Quilt, work: Work, features: Array, random: np.random.Generator) -> None:
    seed = int(random.integers(2**62))
    work["distances"] = quilt.match(features, work["sources"], work["prices"], seed)


def _begin(work: Work, quilt: Quilt, sources: Array) -> None:
    """Set up a new level."""
    planes, *others = quilt.box
    work["sources"], work["prices"] = sources, quilt.no_prices()
    work["distances"] = np.ones(quilt.shape, np.float32)
    work["push"] = np.zeros((len(quilt.level.features) * planes, *others), np.float32)
