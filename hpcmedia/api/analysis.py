"""The public `analyze`: from files, arrays or a model to their properties."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hpcmedia.analysis import inputs
from hpcmedia.analysis.analysis_tree import Analysis, Request, in_metres
from hpcmedia.analysis.ensemble import combine
from hpcmedia.analysis.of_model import analyze_model
from hpcmedia.analysis.of_sample import analyze_sample
from hpcmedia.core.errors import InputError
from hpcmedia.core.units import to_metres
from hpcmedia.io.images.samples import Sample, read_sample
from hpcmedia.io.limits import check_memory

if TYPE_CHECKING:
    from hpcmedia.records.result import Result

Source: TypeAlias = "str | PathLike[str] | np.ndarray | Result"

_BYTES_PER_VOXEL = 32


def analyze(
    source: "Source | Sequence[Source] | None" = None,
    *,
    model: str | None = None,
    a: float | None = None,
    phi: float | None = None,
    times: ArrayLike | None = None,
    permittivity: Sequence[complex] | None = None,
    matrix: int = 2,
    wavenumbers: ArrayLike | None = None,
    voxel_size: str | float | None = None,
    periodic: bool | None = None,
    phase: float | None = None,
    threshold: float | None = None,
    shape: str | Sequence[int] | None = None,
    dtype: str | None = None,
) -> dict[str, Any]:
    """The properties of a medium, of several samples of one medium, or of a model.

    source: a file, a result or an array indexed [z, y, x], or a list of them to be averaged.
    model, a, phi: in place of a source, the infinite medium of a model.
    times: the values of Dt for the spreadability, in voxel².
    permittivity, matrix, wavenumbers: ε of phases 1 and 2, the phase that the wave travels in,
        and its wavenumbers there in radians per voxel, for the dielectric constant.
    voxel_size: metres, or text such as "2nm". Adds the SI values, under "physical".
    periodic: by default, true for arrays and hpcmedia's own files and false for other files.
    phase, threshold, shape, dtype: how to read an image.

    Returns the dictionary that `--json` prints, in voxel units; docs/properties.md lists its
    keys. A value that diverges or cannot be told is None, and "reasons" says why.
    """
    size = to_metres(voxel_size)
    request = Request(
        wavenumbers=inputs.points("--wavenumbers", wavenumbers, _wavenumber),
        phases=inputs.phases(permittivity, matrix),
    )
    if request.phases is None and wavenumbers is not None:
        raise InputError("--wavenumbers is for the dielectric constant; give --permittivity too")
    reading = {
        "periodic": periodic,
        "phase": phase,
        "threshold": threshold,
        "shape": shape,
        "dtype": dtype,
    }
    sources = list(source) if isinstance(source, list | tuple) else [source] * (source is not None)
    if bool(sources) == (model is not None):
        raise InputError("give either files to analyze, or --model with --a and --phi")
    if sources:
        if a is not None or phi is not None:
            raise InputError("--a and --phi describe a --model; a file has its own, so drop them")
        return _of_samples(sources, reading, request, times, size)
    if given := [name for name, value in reading.items() if value is not None]:
        raise InputError(f"--{given[0]} describes a file, and has no meaning for a --model")
    if a is None:
        raise InputError("a model needs --a, its length in voxels")
    analysis = analyze_model(
        inputs.model_name(model),
        inputs.number("--a (in voxels)", a, inputs.SHORTEST, inputs.LONGEST),
        inputs.volume_fraction(phi),
        replace(request, times=_times(times, size)),
    )
    return _with_units(analysis, size)


def _of_samples(
    sources: list[Any], reading: dict[str, Any], request: Request, times: Any, size: float | None
) -> Analysis:
    """One medium at a time, so that memory does not grow with their number."""
    analyses: list[Analysis] = []
    statistics = []
    for source in sources:
        sample = _read(source, reading)
        own_size = size or sample.voxel_size
        if not analyses:
            request = replace(request, times=_times(times, own_size))
        elif own_size != analyses[0]["voxel_size"]:
            raise InputError(
                f"{sample.name} and {analyses[0]['source']} have different voxel sizes, so their "
                "mean has no meaning; analyze them separately"
            )
        analysis, kept = analyze_sample(sample.medium, sample.periodic, request)
        if not sample.settings and isinstance(source, str | PathLike):
            analysis["notes"][:0] = sample.notes
        analyses.append(_with_units({"source": sample.name} | analysis, own_size))
        statistics.append(kept)
        if analysis["dielectric"] is not None:
            request = replace(request, wavenumbers=np.array(analysis["dielectric"]["Q"]))
    if len(analyses) == 1:
        return analyses[0]
    return _with_units(combine(analyses, statistics), own_size) | {"samples": analyses}


def _read(source: Any, reading: dict[str, Any]) -> Sample:
    if isinstance(source, str | PathLike):
        sample = read_sample(fspath(source), **reading)
    elif isinstance(array := getattr(source, "medium", source), np.ndarray):
        periodic = reading["periodic"] is None or bool(reading["periodic"])
        sample = read_sample(array, **(reading | {"periodic": periodic}))
        if array is not source:
            sample = replace(sample, voxel_size=source.settings.voxel_size, name=source.target)
    else:
        raise InputError(
            f"cannot analyze a {type(source).__name__}: give a path, a result or a numpy array"
        )
    if np.count_nonzero(sample.medium) in (0, sample.medium.size):
        raise InputError(f"{sample.name} holds a single phase; check --phase or --threshold")
    check_memory(f"analyzing {sample.name}", _BYTES_PER_VOXEL * sample.medium.size)
    return sample


def _times(times: Any, voxel_size: float | None) -> Any:
    return inputs.points("--times", times, lambda time: inputs.area("--times", time, voxel_size))


def _wavenumber(value: Any) -> float:
    q = inputs.number("--wavenumbers", value, 0, 1 / inputs.SHORTEST)
    return q and inputs.number("--wavenumbers", q, inputs.LONGEST**-2, 1 / inputs.SHORTEST)


def _with_units(analysis: Analysis, voxel_size: float | None) -> Analysis:
    if voxel_size is None:
        return analysis | {"voxel_size": None, "physical": None}
    physical = in_metres(analysis, voxel_size)
    if "standard_error" in analysis:
        physical["standard_error"] = in_metres(analysis["standard_error"], voxel_size)
    return analysis | {"voxel_size": voxel_size, "physical": physical}
