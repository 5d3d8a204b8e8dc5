"""The mean and standard error of several solutions, under the keys that one has."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from hpcmedia.analysis.analysis_tree import are_alike, standard_error
from hpcmedia.analysis.solution_notes import BROKEN, CLOSED, UNRESOLVED, only_the_graver
from hpcmedia.core.notes import Note, covering, merged, warning
from hpcmedia.core.wording import listed

Tree = dict[str, Any]
Rule = Callable[[list[Any]], Any]

_SHARED = ("periodic", "sides", "shape", "voxel_sides")
_GIVEN = ("conductivities", "phase_conductivities", "tol", "voxel_size")
_NOT_AVERAGED = (*_SHARED, *_GIVEN, "source", "converged", "notes", "fields")
# Of these the largest counts.
_WORST = ("error", "iterations")
# A closed direction has none of these, and adds nothing to the mean that they qualify.
_WHERE_OPEN = ("grid_error", "side_cost", "throat_width")
_IN_VOXELS = ("permeability", "permeability_tensor", "throat_width")
_MOST_NAMED = 3


def mean_solution(samples: Sequence[Tree], left_out: Sequence[Tree]) -> Tree:
    """`samples` are solved whole. If there are none, one that is left out has a "solution"."""
    first = samples[0] if samples else next(filter(None, (each["solution"] for each in left_out)))
    averaged = samples if _have_one_dimension(samples) else []
    mean, error = {}, {}
    for key in (key for key in first if key not in _NOT_AVERAGED):
        is_alike = key not in _IN_VOXELS or _have_one_voxel_size(samples)
        values = [each[key] for each in averaged if is_alike]
        mean[key] = _combined(key, first[key], values, _mean)
        if key not in (*_WORST, *_WHERE_OPEN):
            error[key] = _combined(key, first[key], values, _standard_error)
    del error["smooth"]["grid_error"]
    if physical := error.pop("physical"):
        mean["physical"]["standard_error"] = physical
    shared = {key: first[key] if _agree(samples, key) else None for key in _SHARED}
    return {
        "source": f"mean of {len(samples)} sample{'s' * (len(samples) != 1)}",
        **mean,
        **shared,
        **_conductivities(samples or [first]),
        "tol": first["tol"],
        "voxel_size": first["voxel_size"] if _have_one_voxel_size(samples) else None,
        "converged": not left_out and all(each["converged"] for each in samples),
        "standard_error": error,
        "notes": [*_notes_of(samples), *_cautions(samples), *failures(left_out)],
        "samples": list(samples),
        "left_out": list(left_out),
    }


def _conductivities(samples: Sequence[Tree]) -> Tree:
    """A crop lists only the labels that it has."""
    values = {
        name: value for each in samples for name, value in each["phase_conductivities"].items()
    }
    if "pore" not in values:
        values = {label: values[label] for label in sorted(values, key=float)}
    return {"conductivities": list(values.values()), "phase_conductivities": values}


def _combined(key: str, layout: Any, values: list[Any], rule: Rule) -> Any:
    """What one sample lacks is null, as is an infinite value: a mean of the rest is biased."""
    rule = _largest if key in _WORST else _mean_where_open if key in _WHERE_OPEN else rule
    if not isinstance(layout, dict):
        return rule(values)
    if None in values:
        return None
    return {
        name: _combined(name, branch, [each[name] for each in values], rule)
        for name, branch in layout.items()
    }


def _mean(values: list[Any]) -> Any:
    return None if not values or None in values else np.mean(values, axis=0).tolist()


def _standard_error(values: list[Any]) -> Any:
    return None if len(values) < 2 or None in values else standard_error(values).tolist()


def _largest(values: list[Any]) -> Any:
    return None if None in values else max(values, default=None)


def _mean_where_open(values: list[Any]) -> Any:
    return _mean([value for value in values if value is not None])


def _agree(samples: Sequence[Tree], key: str) -> bool:
    return all(each[key] == samples[0][key] for each in samples)


def _have_one_dimension(samples: Sequence[Tree]) -> bool:
    return len({len(each["shape"]) for each in samples}) <= 1


def _have_one_voxel_size(samples: Sequence[Tree]) -> bool:
    return are_alike(*(each["voxel_size"] for each in samples))


def _notes_of(samples: Sequence[Tree]) -> Iterator[str]:
    """Each kind of warning once, with its files. How they were read is told for the first alone."""
    first = samples[0]["notes"] if samples else []

    def is_told(note: Note) -> bool:
        if note.kind in (CLOSED, BROKEN):  # Those of only some samples are left to `_blockages`.
            return all(note in each["notes"] for each in samples)
        return note.is_warning or note in first

    told = [(each["source"], filter(is_told, map(Note, each["notes"]))) for each in samples]
    every = (Note(note) for each in samples for note in each["notes"])
    grave = {note.subject for note in every if note.kind == UNRESOLVED}
    return merged([(n, [only_the_graver(x, grave) for x in own]) for n, own in told], _MOST_NAMED)


def _cautions(samples: Sequence[Tree]) -> Iterator[str]:
    if not _have_one_dimension(samples):
        yield warning("2D and 3D samples have no common mean; solve them separately")
        return
    if not _have_one_voxel_size(samples):
        cure = "; --voxel-size gives them the same" * any(not each["physical"] for each in samples)
        cause = "the samples differ in their voxel size"
        yield warning(f"{cause}, so there is no mean in voxel²{cure}")
    if not _agree(samples, "periodic"):
        yield warning("the mean mixes periodic media with scans, whose boundaries differ")
    porosities = [each["porosity"] for each in samples if each["porosity"] is not None]
    if porosities and np.ptp(porosities) > 0.05:
        yield "the samples differ in porosity; a mean is meant for samples of one medium"
    passing = [
        str([each["porosity"], each["conductivity"], each["permeability"]])
        for each in samples
        if any([*each["conductivity"].values(), *each["permeability"].values()])
    ]
    if len(set(passing)) < len(passing):
        yield "some samples are identical, so the standard errors are too small"
    yield from _blockages(samples)


def _blockages(samples: Sequence[Tree]) -> Iterator[str]:
    """Those that not all samples share."""
    for axis in "xyz":
        closed = [each["source"] for each in samples if each["connected_porosity"][axis] == 0]
        if 0 < len(closed) < len(samples):
            yield (
                f"along {axis}, the pores do not percolate in {listed(closed, _MOST_NAMED)}; there "
                "the transport counts as zero in the mean, and the tortuosity as infinite"
            )
        broken = [each["source"] for each in samples if each["conductivity"][axis] == 0]
        if broken != closed and 0 < len(broken) < len(samples):
            some = listed(broken, _MOST_NAMED)
            yield f"along {axis}, nothing conducts in {some}; that counts as zero"


def failures(left_out: Sequence[Tree]) -> Iterator[Note]:
    """Every file that failed is named. Errors that differ only in name and figures come once."""
    alike: dict[str, list[Tree]] = {}
    for each in left_out:
        if each["error"]:
            gist = warning(each["error"].replace(each["source"], "")).gist
            alike.setdefault(gist, []).append(each)
    for own in alike.values():
        names = [each["source"] for each in own]
        error = covering(each["error"].replace(each["source"], names[0]) for each in own)
        yield warning(f"{listed(names)} failed{' alike' * (len(own) > 1)}: {error}")
