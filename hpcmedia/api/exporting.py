"""Writing a medium for other programs."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hpcmedia.core.arrays import Medium
from hpcmedia.core.errors import InputError, naming_keywords, warn_of
from hpcmedia.core.units import format_length, to_metres
from hpcmedia.io.atomic import check_not_input, check_writable, replacing
from hpcmedia.io.images import volumes
from hpcmedia.io.images.samples import OUTSIDE, read_sample
from hpcmedia.io.images.stamp import Stamp
from hpcmedia.io.images.stl import write_stl
from hpcmedia.io.images.triangles import boundary_triangles

if TYPE_CHECKING:
    from hpcmedia.records.result import Result

_SUFFIXES = (".npy", ".tif", ".tiff", ".raw", ".vti", ".stl")


@naming_keywords()
def export(
    source: "Result | str | Path | np.ndarray",
    output: str | Path,
    *,
    voxel_size: str | float | None = None,
    force: bool = False,
    phase: float | None = None,
    threshold: float | None = None,
    shape: str | Sequence[int] | None = None,
    dtype: str | None = None,
    pore: float | None = None,
    outside: float | None = None,
    crop: str | None = None,
    periodic: bool | None = None,
) -> str:
    """Write a medium as .npy, .tif, .raw (with a .mhd header), .vti or .stl, by `output`'s suffix.

    Every format but STL reads back as the same medium, with its voxel size and its periodicity.

    Parameters
    ----------
    source : Result, path or ndarray
        A result, its file, an image, or an array indexed [z, y, x].
    output : path
        The file to write. The solid is 1 in it, and the pores are 0.
    voxel_size : str or float, optional
        Text such as "2nm", or metres. Overrides the stored size.
    force : bool
        Replace an existing output.
    pore, phase, threshold : float, optional
        The label of the pores, the label of the solid, or the grey value above which a voxel is
        solid. By default the solid, phase 1, is the larger of two labels.
    outside : float, optional
        The label around the sample. It is written as 2.
    crop : str, optional
        The part to read, in voxels, as "Z0:Z1,Y0:Y1,X0:X1".
    shape, dtype : optional
        The sides (z, y, x) and the number type of a raw file.
    periodic : bool, optional
        What to record. By default only hpcmedia's own media are periodic, if not cropped.

    Returns
    -------
    str
        An account of what was read and written.

    Examples
    --------
    >>> import pathlib, tempfile, numpy as np, hpcmedia
    >>> scan = np.array([[7, 7, 7, 9], [9, 7, 9, 9]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     output = pathlib.Path(folder, "medium.npy")
    ...     account = hpcmedia.export(scan, output, pore=9, crop=":,1:")
    ...     np.load(output).tolist()
    [[1, 1, 0], [1, 0, 0]]
    """
    output = Path(output)
    suffix = output.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(
            f"cannot tell a format from the name {output}; end it with {', '.join(_SUFFIXES)}"
        )
    metres = to_metres(voxel_size)
    paths = [output, output.with_suffix(".mhd")] if suffix == ".raw" else [output]
    for path in paths:
        _check_output(path, source, force)
    sample = read_sample(
        source,
        phase=phase,
        threshold=threshold,
        pore=pore,
        outside=outside,
        crop=crop,
        shape=shape,
        dtype=dtype,
        periodic=periodic,
    )
    warn_of(sample.notes)
    label = None if sample.mask is None else OUTSIDE
    stamp = Stamp(sample.medium.shape, sample.periodic, metres or sample.voxel_size, label)
    _write(paths, sample.medium if suffix == ".stl" else sample.labelled(), stamp)
    written = f"wrote {' and '.join(map(str, paths))}: {_describe_scale(suffix, stamp.voxel_size)}"
    if label is not None and suffix != ".stl":
        written += f"; the outside is {label}"
    return "\n".join((*sample.notes, written))


def _check_output(path: Path, source: object, force: bool) -> None:
    check_writable(path)
    check_not_input(path, source)
    if path.exists() and not force:
        raise InputError(f"{path} exists; choose another name, or replace it with --force")


def _write(paths: list[Path], medium: Medium, stamp: Stamp) -> None:
    with replacing(paths[0]) as temporary:
        match paths[0].suffix.lower():
            case ".npy":
                volumes.write_npy(temporary, medium, stamp)
            case ".tif" | ".tiff":
                volumes.write_tiff(temporary, medium, stamp)
            case ".vti":
                volumes.write_vti(temporary, medium, stamp)
            case ".stl":
                write_stl(temporary, boundary_triangles(medium), stamp.voxel_size)
            case ".raw":
                volumes.write_raw(temporary, medium)
                with replacing(paths[1]) as header:
                    volumes.write_metaimage_header(header, paths[0].name, stamp)


def _describe_scale(suffix: str, voxel_size: float | None) -> str:
    if voxel_size is None:
        return "lengths are in voxels"
    size = f"voxels of {format_length(voxel_size)}"
    return size if suffix in (".npy", ".tif", ".tiff") else f"{size}, lengths in metres"
