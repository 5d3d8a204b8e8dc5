"""Writing a medium for other programs."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hpcmedia.core.arrays import Medium
from hpcmedia.core.errors import InputError
from hpcmedia.core.units import format_length, to_metres
from hpcmedia.io.atomic import check_not_input, check_writable, replacing
from hpcmedia.io.images import volumes
from hpcmedia.io.images.samples import read_sample
from hpcmedia.io.images.stl import write_stl
from hpcmedia.io.images.triangles import boundary_triangles

if TYPE_CHECKING:
    from hpcmedia.records.result import Result

_SUFFIXES = (".npy", ".tif", ".tiff", ".raw", ".vti", ".stl")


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
) -> str:
    """Write a medium as .npy, .tif, .raw (with a .mhd header), .vti or .stl, by `output`'s suffix.

    The source is a result, its file, an image or an array indexed [z, y, x]. `voxel_size`, a text
    such as "2nm" or a number of metres, overrides the stored one. `phase`, `threshold`, `shape`
    and `dtype` say how to read an image. Returns an account of what was read and written.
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
    if not isinstance(source, str | Path | np.ndarray):
        if not hasattr(source, "medium"):
            raise InputError(
                f"cannot export a {type(source).__name__}: give a path, a result or an array"
            )
        metres = metres or to_metres(source.settings.voxel_size)
        source = source.medium
    sample = read_sample(source, phase=phase, threshold=threshold, shape=shape, dtype=dtype)
    metres = metres or sample.voxel_size
    _write(paths, sample.medium, metres)
    written = f"wrote {' and '.join(map(str, paths))}: {_describe_scale(suffix, metres)}"
    return "\n".join((*sample.notes, written))


def _check_output(path: Path, source: object, force: bool) -> None:
    check_writable(path)
    check_not_input(path, source)
    if path.exists() and not force:
        raise InputError(f"{path} exists; choose another name, or replace it with --force")


def _write(paths: list[Path], medium: Medium, voxel_size: float | None) -> None:
    with replacing(paths[0]) as temporary:
        match paths[0].suffix.lower():
            case ".npy":
                volumes.write_npy(temporary, medium)
            case ".tif" | ".tiff":
                volumes.write_tiff(temporary, medium, voxel_size)
            case ".vti":
                volumes.write_vti(temporary, medium, voxel_size)
            case ".stl":
                write_stl(temporary, boundary_triangles(medium), voxel_size)
            case ".raw":
                volumes.write_raw(temporary, medium)
                with replacing(paths[1]) as header:
                    volumes.write_metaimage_header(header, paths[0].name, medium.shape, voxel_size)


def _describe_scale(suffix: str, voxel_size: float | None) -> str:
    if voxel_size is None:
        return "lengths are in voxels"
    size = f"voxels of {format_length(voxel_size)}"
    if suffix == ".npy":
        return f"{size}, which this format cannot record"
    return size if suffix in (".tif", ".tiff") else f"{size}, lengths in metres"
