"""Which way `--match structure` takes to a twin, and all that this way needs of the scan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hpcmedia.analysis.specimen import Specimen
from hpcmedia.core.errors import InputError
from hpcmedia.io.images.samples import Sample
from hpcmedia.records.structure import Exemplar, Structure
from hpcmedia.targets.exemplar import kept_indices, mirrors_for, obstacle
from hpcmedia.targets.scan import Scan
from hpcmedia.targets.structure import structure_of

_MOST_LABELS = 5
_TWO_PHASES = "for a twin of two phases, name the pores with --pore LABEL"


def two_phases(sample: Sample, pores: int = 0) -> Sample:
    """A sample whose labels are all to be kept, with the one at this place as its pores."""
    if (phases := sample.phases) is None or not sample.has_many_labels:
        return sample
    if len(phases.labels) > _MOST_LABELS:
        raise InputError(
            f"{sample.name} has {len(phases.labels)} labels, and a twin keeps at most "
            f"{_MOST_LABELS}; {_TWO_PHASES}, or the solid with --threshold X"
        )
    solid = (phases.indices != pores) & (phases.indices < len(phases.labels))
    return replace(sample, medium=solid.view(np.uint8))


def with_labels(sample: Sample, image: Specimen) -> Specimen:
    """The sample's trimmed image, holding every label if they are all to be kept."""
    return sample.specimen(by_label=True).trimmed() if sample.has_many_labels else image


def twin_structure(
    sample: Sample, scan: Scan, box: Sequence[int], connectivity: float | None
) -> tuple[Structure, list[str]]:
    """For a box of these sides along z, y and x, with what the user should be told."""
    structure, notes = structure_of(scan, box)
    phases, image = sample.phases if sample.has_many_labels else None, scan.whole
    count = len(phases.labels) if phases else 2
    if not (reason := _against_patches(scan, structure, connectivity)):
        indices = kept_indices(with_labels(sample, image), count)
        reason = obstacle(indices, count, box)
    if reason and phases:
        raise InputError(f"only patches can keep {count} labels, but {reason}; {_TWO_PHASES}")
    if reason:
        how = f"is cut from a field, since {reason}; it keeps no shapes, and copies nothing"
        return structure, [*notes, f"the twin {how}"]
    shares = np.array([1 - scan.phi, scan.phi])
    periodic = image.periodic and image.mask is None
    exemplar = Exemplar(indices, shares, mirrors_for([structure.correlation]), periodic)
    how = "the twin is made from patches of the scan, since that is a large enough volume"
    if phases:
        others = [structure_of(Scan.of(two_phases(sample, n)), box)[0] for n in range(1, count)]
        counts = np.array([np.count_nonzero(phases.indices == n) for n in range(count)])
        exemplar = replace(
            exemplar,
            shares=np.append(shares[0], counts[1:] / counts.sum()),
            mirrors=mirrors_for([each.correlation for each in (structure, *others)]),
            correlations=np.array([each.correlation for each in others]),
            pore_values=np.array([each.pore_values for each in others]),
        )
        how = f"the twin is made from patches; it keeps {count} labels, the lowest as the pores"
    labels = phases.labels if phases else ()
    return replace(structure, exemplar=exemplar, labels=labels), [*notes, how]


def _against_patches(scan: Scan, structure: Structure, connectivity: float | None) -> str | None:
    if connectivity is not None:
        return "--connectivity is given"
    if scan.dimensions == 2:
        return "the box is 2D"
    if structure.pore_measure != "volume":
        return "the scan counts as slices"
    return None
