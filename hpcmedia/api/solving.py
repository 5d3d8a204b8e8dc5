"""The public `solve`: diffusion, conduction and flow on the voxels."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hpcmedia.analysis.analysis_tree import AXES
from hpcmedia.analysis.solution import Task, solve_sample, with_units
from hpcmedia.core import checks
from hpcmedia.core.arrays import Medium
from hpcmedia.core.errors import InputError, naming_keywords, warn_of
from hpcmedia.core.masks import inner_box, trimmed
from hpcmedia.core.units import to_metres
from hpcmedia.io.atomic import check_not_input, check_writable, replacing
from hpcmedia.io.fields import write_fields
from hpcmedia.io.images.crop import format_window
from hpcmedia.io.images.samples import OUTSIDE, read_sample
from hpcmedia.io.images.stamp import Stamp
from hpcmedia.io.limits import check_memory
from hpcmedia.parallel.launcher import world_of
from hpcmedia.run.convergence import Convergence

if TYPE_CHECKING:
    from hpcmedia.records.result import Result

_PROPERTIES = {"diffusion": "diffusivity", "flow": "permeability"}
_LESS_MEMORY = "take a part of it with --crop, or divide it among hosts with mpiexec"


@naming_keywords()
def solve(
    source: "str | PathLike[str] | np.ndarray | Result",
    output: str | PathLike[str] | None = None,
    *,
    property: str | None = None,
    axis: str | None = None,
    conductivity: str | Sequence[float] | None = None,
    tol: float = 1e-3,
    voxel_size: str | float | None = None,
    periodic: bool | None = None,
    pore: float | None = None,
    phase: float | None = None,
    threshold: float | None = None,
    outside: float | None = None,
    crop: str | None = None,
    shape: str | Sequence[int] | None = None,
    dtype: str | None = None,
    fields: bool = False,
    force: bool = False,
    comm: Any = None,
    verbose: bool = False,
) -> dict[str, Any]:
    """Solve for a medium's tortuosity, conductivity and permeability. Phase 1 is the solid.

    Parameters
    ----------
    source : path, Result or ndarray
        Arrays are indexed [z, y, x], or [y, x].
    output : path, optional
        A .vti file for the fields, which ParaView and `plot` open.
    property : {"diffusion", "flow"}, optional
        By default, both.
    axis : {"x", "y", "z"}, optional
        By default, each in turn.
    conductivity : pair of float, optional
        Of the pores and of the solid, in any one unit. Adds conduction through both.
    tol : float
        The relative error to reach in each number.
    voxel_size : str or float, optional
        Text such as "2nm", or metres. Adds the permeability in m² and darcy, under "physical".
    periodic : bool, optional
        By default, true for arrays and hpcmedia's own media, unless they are cropped or masked.
        Otherwise two faces have fixed values, and the sides are sealed.
    pore, phase, threshold, outside, crop, shape, dtype : optional
        How to read an image, as for `analyze`.
    fields : bool
        Return the fields too, as arrays under "fields"; on rank 0 only.
    force : bool
        Replace an existing output.
    comm : mpi4py communicator or "auto", optional
        All of its ranks must call this, and get the numbers; rank 0's other arguments count.
    verbose : bool
        Show progress on stderr.

    Returns
    -------
    dict
        What `--json` prints, with lengths in voxels; docs/solve.md lists its keys. It is returned
        even if an error stalls above `tol`: see "converged".

    Examples
    --------
    >>> import numpy as np, hpcmedia
    >>> slit = np.zeros((4, 20, 4), np.uint8)
    >>> slit[:, :4] = 1
    >>> solution = hpcmedia.solve(slit, axis="x")
    >>> solution["tortuosity"]["x"], round(solution["permeability"]["x"], 1)
    (1.0, 17.2)
    """
    reading: dict[str, Any] = {"pore": pore, "phase": phase, "threshold": threshold, "crop": crop}
    reading |= {"outside": outside, "shape": shape, "dtype": dtype, "periodic": periodic}
    world = world_of(comm)

    def prepare() -> tuple[Task, Medium, _Read, Path | None]:
        task = _task(property, axis, conductivity, tol, bool(fields) or output is not None)
        path = None if output is None else _checked_output(output, source, force)
        labels, read = _read(source, reading, to_metres(voxel_size))
        check_memory(f"solving {read.name}", task.bytes_needed(labels, world.size), _LESS_MEMORY)
        return task, labels, read, path

    with contextlib.closing(world), world.failing_together():
        task, labels, read, path = world.on_root(prepare)
        with contextlib.closing(Convergence(task.tolerance, verbose and not world.rank)) as show:
            tree, arrays = solve_sample(labels, read.stamp.periodic, task, world, show, read.crop)
        tree = with_units({"source": read.name} | tree, read.stamp.voxel_size)
        tree["notes"][:0] = read.notes
        arrays = {"medium": labels, **arrays}
        if path is not None:
            world.on_root(lambda: _write(path, arrays, read.stamp))
    if world.rank:
        return tree
    warn_of(tree["notes"][len(read.notes) :])
    return tree | {"fields": arrays} if fields else tree


@dataclass(frozen=True)
class _Read:
    """All that the ranks need of a sample but its voxels. `crop` is advice for a masked one."""

    name: str
    stamp: Stamp
    notes: tuple[str, ...]
    crop: str


def _read(source: Any, reading: dict[str, Any], voxel_size: float | None) -> tuple[Medium, _Read]:
    sample = read_sample(source, **reading, periodic_arrays=True)
    warn_of(sample.notes)
    crop = "--crop"
    if sample.mask is not None and reading["crop"] is None and (box := inner_box(sample.mask)):
        crop += f" {format_window(box)}"
    medium, mask = trimmed(sample.medium, sample.mask, sample.periodic)
    labels = np.ascontiguousarray(replace(sample, medium=medium, mask=mask).labelled(), np.uint8)
    outside = None if mask is None else OUTSIDE
    stamp = Stamp(labels.shape, sample.periodic, voxel_size or sample.voxel_size, outside)
    as_built = sample.settings or hasattr(source, "medium")
    told = not as_built or any(value is not None for value in reading.values())
    return labels, _Read(sample.name, stamp, sample.notes if told else (), crop)


def _task(property: Any, axis: Any, conductivity: Any, tol: Any, keep_fields: bool) -> Task:
    chosen = list(_PROPERTIES)
    if property is not None:
        chosen = [checks.one_of(chosen)("--property", property)]
    names = [_PROPERTIES[each] for each in chosen] + ["conductivity"] * (conductivity is not None)
    return Task(
        tuple(names),
        None if axis is None else checks.one_of(AXES)("--axis", axis),
        None if conductivity is None else _conductivities(conductivity),
        checks.real("above 0 and below 1", lambda value: 0 < value < 1)("--tol", tol),
        keep_fields,
    )


def _conductivities(given: Any) -> tuple[float, float]:
    values = given.split(",") if isinstance(given, str) else np.ravel(np.array(given, object))
    if len(values) != 2:
        raise InputError(
            f"--conductivity takes two numbers, the pores' and the solid's, as in 1,0.01; "
            f"not {given!r}"
        )
    pores, solid = (checks.not_negative("--conductivity", value) for value in values)
    if not (pores or solid):
        raise InputError("--conductivity must be above zero in at least one phase")
    return pores, solid


def _checked_output(output: Any, source: Any, force: bool) -> Path:
    path = Path(checks.path("--output", output))
    if path.suffix.lower() != ".vti":
        raise InputError(f"the fields are written for ParaView, so end the name {path} with .vti")
    check_writable(path)
    check_not_input(path, source)
    if path.exists() and not force:
        raise InputError(f"{path} exists; choose another name, or replace it with --force")
    return path


def _write(path: Path, arrays: dict[str, np.ndarray], stamp: Stamp) -> None:
    with replacing(path) as temporary:
        write_fields(temporary, arrays, stamp)
