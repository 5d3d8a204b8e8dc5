"""The public `analyze`: from files, arrays or a model to their properties."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hpcmedia.analysis.analysis_tree import Analysis, Request, in_metres
from hpcmedia.analysis.ensemble import combine
from hpcmedia.analysis.of_model import analyze_model
from hpcmedia.analysis.of_sample import Measured, analyze_sample, with_dielectric
from hpcmedia.core import checks
from hpcmedia.core.errors import InputError, naming_keywords, warn_of
from hpcmedia.core.masks import inner_box
from hpcmedia.core.options import flag
from hpcmedia.core.units import to_metres
from hpcmedia.io.images.crop import format_window
from hpcmedia.io.images.samples import Sample, read_sample
from hpcmedia.io.tables.curves import prepare_folder, write_curves
from hpcmedia.models import PARAMETERS, model_of
from hpcmedia.run.dealing import Dealer, check_room, led_by_rank_zero
from hpcmedia.transport.dielectric import phases_of
from hpcmedia.transport.permeability import ESTIMATE_ACCURACY

if TYPE_CHECKING:
    from hpcmedia.records.result import Result

Source: TypeAlias = "str | PathLike[str] | np.ndarray | Result"

# The peak that tools/benchmark.py measures.
_BYTES_PER_VOXEL = 32
_wavenumber = checks.real("0, or from 1e-12 to 1e6", lambda q: q == 0 or 1e-12 <= q <= 1e6)


@naming_keywords()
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
    pore: float | None = None,
    outside: float | None = None,
    crop: str | None = None,
    csv: str | PathLike[str] | None = None,
    comm: Any = None,
    threads: int | None = None,
    **parameters: float | None,
) -> dict[str, Any]:
    """The properties of a medium, of several samples of one medium, or of a model.

    Parameters
    ----------
    source : path, Result, ndarray, or a list of them
        Arrays are indexed [z, y, x]. Several samples are averaged.
    model, a, phi : optional
        In place of a source, the infinite medium of a model: its name, its length in voxels, and
        the volume fraction of phase 1.
    times : array_like, optional
        The values of Dt for the spreadability, in voxel², or as text such as "0.5um2".
    permittivity : pair of complex, optional
        ε of phases 1 and 2, for the dielectric constant.
    matrix : {1, 2}
        The phase that the wave travels in.
    wavenumbers : array_like, optional
        The wave's wavenumbers in the matrix, in radians per voxel.
    voxel_size : str or float, optional
        Text such as "2nm", or metres. Adds the SI values, under "physical".
    periodic : bool, optional
        By default, true for arrays and hpcmedia's own media, unless they are cropped or masked.
    pore, phase, threshold : float, optional
        The label of the pores, the label of the solid, or the grey value above which a voxel is
        solid. By default the solid, phase 1, is the larger of two labels.
    outside : float, optional
        The label around the sample. It is skipped, as are the masked voxels of an array.
    crop : str, optional
        The part to read, in voxels, as "Z0:Z1,Y0:Y1,X0:X1".
    shape, dtype : optional
        The sides (z, y, x) and the number type of a raw file.
    csv : path, optional
        A folder, to write one CSV file a curve in.
    comm : mpi4py communicator or "auto", optional
        Its ranks share the files. All must call this, and get the answer; rank 0's arguments count.
    threads : int, optional
        Per rank. By default, one for each core that it may use. The numbers do not depend on it.
    **parameters
        The model's other parameters.

    Returns
    -------
    dict
        What `--json` prints, in voxel units; docs/properties.md lists the keys. A value that
        diverges or cannot be told is None, and "reasons" says why.

    Examples
    --------
    >>> import numpy as np, hpcmedia
    >>> layers = np.zeros((16, 16, 16), np.uint8)
    >>> layers[:4] = 1
    >>> found = hpcmedia.analyze(layers)
    >>> found["phi"], found["clusters"]["phase2"]["percolates"]
    (0.25, {'x': True, 'y': True, 'z': False})
    """
    if unknown := parameters.keys() - PARAMETERS.keys():
        raise TypeError(f"analyze() got an unexpected keyword argument {min(unknown)!r}")
    reading: dict[str, Any] = {"periodic": periodic, "phase": phase, "threshold": threshold}
    reading |= {"shape": shape, "dtype": dtype, "pore": pore, "outside": outside, "crop": crop}
    sources = list(source) if isinstance(source, list | tuple) else [source] * (source is not None)

    def act(dealer: Dealer) -> Analysis:
        size = to_metres(voxel_size)
        request = Request(
            wavenumbers=checks.points("--wavenumbers", wavenumbers, _wavenumber),
            phases=phases_of(permittivity, matrix),
        )
        if request.phases is None and wavenumbers is not None:
            raise InputError(
                "--wavenumbers is for the dielectric constant; give --permittivity too"
            )
        if bool(sources) == (model is not None):
            raise InputError("give either files to analyze, or --model with --a and --phi")
        if csv is not None:
            prepare_folder(Path(csv))
        if sources:
            if given := _first_given({"a": a, "phi": phi} | parameters):
                raise InputError(f"{given} describes a --model; a file has its own, so drop it")
            measure = partial(_measure, reading=reading, times=times, size=size)
            analysis = _of_samples(dealer.deal(measure, sources), request)
        elif given := _first_given(reading):
            raise InputError(f"{given} describes a file, and has no meaning for a --model")
        else:
            chosen = model_of(model, parameters | {"a": a})
            request = replace(request, times=_times(times, size))
            found = analyze_model(chosen, checks.fraction("--phi", phi), request)
            analysis = _with_units(found, size)
        for each in (analysis, *analysis.get("samples", ())):
            each["permeability_accuracy"] = ESTIMATE_ACCURACY
        if csv is not None:
            write_curves(analysis, Path(csv))
        return analysis

    return led_by_rank_zero(comm, threads, act, tell=True)


def _first_given(values: dict[str, Any]) -> str | None:
    return next((flag(name) for name, value in values.items() if value is not None), None)


def _measure(
    source: Any, reading: dict[str, Any], times: Any, size: float | None
) -> tuple[str, float | None, Measured]:
    """With the sample's name and voxel size. Its voxels are not kept, which spares memory."""
    sample = read_sample(source, **reading, periodic_arrays=True)
    warn_of(sample.notes)
    check_room(f"analyzing {sample.name}", _BYTES_PER_VOXEL * sample.medium.size)
    size = size or sample.voxel_size
    measured = analyze_sample(sample.medium, sample.periodic, _times(times, size), sample.mask)
    as_built = sample.settings or hasattr(source, "medium")
    if not as_built or any(value is not None for value in reading.values()):
        measured.analysis["notes"][:0] = (*sample.notes, *_crop_advice(sample, reading["crop"]))
    return sample.name, size, measured


def _of_samples(
    samples: Iterable[tuple[str, float | None, Measured]], request: Request
) -> Analysis:
    analyses: list[Analysis] = []
    statistics = []
    for name, size, measured in samples:
        if analyses and size != analyses[0]["voxel_size"]:
            raise InputError(
                f"{name} and {analyses[0]['source']} have different voxel sizes, so their mean has "
                "no meaning; analyze them separately"
            )
        analysis = with_dielectric(measured, request)
        analyses.append(_with_units({"source": name} | analysis, size))
        statistics.append(measured.statistics)
        if analysis["dielectric"] is not None:
            request = replace(request, wavenumbers=np.array(analysis["dielectric"]["Q"]))
    if len(analyses) == 1:
        return analyses[0]
    return _with_units(combine(analyses, statistics), size) | {"samples": analyses}


def _crop_advice(sample: Sample, crop: str | None) -> list[str]:
    """A box for the values that a mask hides. After a crop, its indices would mislead."""
    if sample.mask is None or crop is not None or (box := inner_box(sample.mask)) is None:
        return []
    return [f"--crop {format_window(box)} lies wholly inside, and gives what the mask hides."]


def _times(times: Any, voxel_size: float | None) -> Any:
    return checks.points("--times", times, partial(checks.area, voxel_size=voxel_size))


def _with_units(analysis: Analysis, voxel_size: float | None) -> Analysis:
    if voxel_size is None:
        return analysis | {"voxel_size": None, "physical": None}
    physical = in_metres(analysis, voxel_size)
    if "standard_error" in analysis:
        physical["standard_error"] = in_metres(analysis["standard_error"], voxel_size)
    return analysis | {"voxel_size": voxel_size, "physical": physical}
