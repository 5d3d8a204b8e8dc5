"""Writing a medium's voxels for other programs. In every format x runs fastest."""

import os
import re
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.core.errors import InputError
from hpcmedia.core.labels import IMAGEJ_TYPES, narrowest
from hpcmedia.core.notes import warning
from hpcmedia.io.atomic import replacing
from hpcmedia.io.images.formats.metaimage import ELEMENT_TYPES
from hpcmedia.io.images.samples import OUTSIDE, Sample
from hpcmedia.io.images.spacing import Voxel
from hpcmedia.io.images.stamp import Stamp
from hpcmedia.io.vti import write_vti

# Of the pores, the solid and the outside in a PNG.
_GREYS = np.array([0, 255, 128], np.uint8)


def write_voxels(paths: list[Path], sample: Sample, outside: Any) -> str:
    """Returns an account of the content. A raw file has a second path, for its header."""
    remarks = [_describe_scale(paths[0].suffix.lower(), sample)]
    remarks.append(", ".join(map("{} along {}".format, sample.medium.shape[::-1], "xyz")))
    remarks += ["a 2D medium" if sample.planar else "a slice"] * (sample.medium.ndim == 2)
    if not "zyx".endswith(sample.axes):
        remarks.append(f"its axes {', '.join(sample.axes)} are the file's y, x")
    if sample.has_many_labels:
        values, label = _own_labels(sample, outside)
        remarks.append("the labels are the image's own")
    else:
        values, label = sample.labelled(), None if sample.mask is None else OUTSIDE
    if paths[0].suffix.lower() == ".png":
        values, label = _GREYS[values], label and int(_GREYS[label])
        remarks.append("the solid is white, and the pores are black")
    _write(paths, values, sample.stamp(values.shape, label))
    return "; ".join(remarks + [f"the outside is {label}"] * (label is not None))


def _own_labels(sample: Sample, outside: Any) -> tuple[Array, int | None]:
    """The voxels, and the label beyond the mask: the user's, or else one that is free."""
    assert sample.phases is not None
    labels, label = list(sample.phases.labels), None
    if sample.mask is not None:
        given = [int(float(outside))] if isinstance(outside, Real) and outside % 1 == 0 else []
        label = next(each for each in (*given, 0, int(max(labels)) + 1) if each not in labels)
        labels.append(label)
    return narrowest(labels)[sample.phases.indices], label


def _write(paths: list[Path], values: Array, stamp: Stamp) -> None:
    with replacing(paths[0]) as temporary:
        match paths[0].suffix.lower():
            case ".npy":
                _write_npy(temporary, values, stamp)
            case ".tif" | ".tiff":
                _write_tiff(temporary, values, stamp)
            case ".png":
                _write_png(temporary, values, stamp)
            case ".vti":
                write_vti(temporary, values, stamp)
            case ".raw":
                values.tofile(temporary)
                with replacing(paths[1]) as header:
                    name = name_in_header(paths[0])
                    _write_metaimage_header(header, name, values.dtype, stamp)


def _describe_scale(suffix: str, sample: Sample) -> str:
    voxel = Voxel(sample.voxel_size, sample.sides)
    if voxel.size is None:
        return "lengths are in voxels" if voxel.is_cube else "a voxel's shortest side is 1"
    size = f"voxels of {voxel}" + f" ({', '.join(sample.axes)})" * (not voxel.is_cube)
    return size + ", lengths in metres" * (suffix in (".raw", ".vti"))


def _write_npy(path: Path, values: Array, stamp: Stamp) -> None:
    """The stamp follows the array, where numpy does not look."""
    # Given a name, numpy would append ".npy" to ".NPY".
    with path.open("wb") as file:
        np.save(file, values, allow_pickle=False)
        if stamp != Stamp(values.shape):
            file.write(f"\n{stamp}\n".encode())


def _write_png(path: Path, values: Array, stamp: Stamp) -> None:
    from PIL import Image, PngImagePlugin

    if values.ndim > 2:
        raise InputError("a PNG cannot hold a volume; write .tif, or one slice with --crop 0:1,:,:")
    text = PngImagePlugin.PngInfo()
    text.add_text("Comment", str(stamp))
    Image.fromarray(values).save(path, "PNG", pnginfo=text)


def name_in_header(raw: Path) -> str:
    """As ITK must be given it. There, LIST begins a list of files."""
    if re.search(r"[\r\n]", raw.name):
        raise InputError(f"a header cannot name {raw.name!r}; choose a name without a line break")
    return raw.name if re.match(r"(?!LIST)\w", raw.name) else f"./{raw.name}"


def header_warnings(raw: Path) -> list[str]:
    """MetaImage has no way to escape a %."""
    note = warning(
        f"ITK and ParaView cannot open {raw.with_suffix('.mhd')}, because they take the % "
        "in a name for a pattern of several files; for them, export under a name without %"
    )
    return [note] * ("%" in raw.name)


def _write_metaimage_header(path: Path, raw_name: str, dtype: np.dtype, stamp: Stamp) -> None:
    """What a raw file lacks, in the form that ParaView, ITK and Fiji open."""
    spacing = stamp.spacing[::-1]
    kind = next(name for name, code in ELEMENT_TYPES.items() if dtype == code)
    fields = {
        "Comment": stamp,
        "ObjectType": "Image",
        "NDims": len(stamp.shape),
        "DimSize": " ".join(str(side) for side in reversed(stamp.shape)),
        "ElementSpacing": " ".join(map(repr, spacing)),
        # The centre of the first voxel, so that the box starts at the origin in every format.
        "Offset": " ".join(repr(side / 2) for side in spacing),
        "ElementByteOrderMSB": False,
        "ElementType": f"MET_{kind}",
        "ElementDataFile": raw_name,
    }
    # The name is written as the file system has it, whatever its encoding.
    path.write_bytes(os.fsencode("".join(f"{key} = {value}\n" for key, value in fields.items())))


def _write_tiff(path: Path, values: Array, stamp: Stamp) -> None:
    """An ImageJ stack of one page per z, displayed over the range of its labels."""
    import tifffile

    if values.dtype.name not in IMAGEJ_TYPES:
        raise InputError(f"ImageJ's TIFF cannot hold labels of {values.dtype}; write .vti or .npy")
    metadata: dict[str, object] = {
        "axes": "ZYX"[-values.ndim :],
        "min": min(values.min().item(), 0),
        "max": max(values.max().item(), 1),
        "comment": str(stamp),
    }
    resolution, size = None, stamp.voxel_size
    if size or stamp.sides:
        units = (("m", 1.0), ("mm", 1e-3), ("um", 1e-6))
        unit, metres = (
            next((u for u in units if size >= u[1]), ("nm", 1e-9)) if size else ("pixel", 1)
        )
        x, y, *z = (float(f"{side / metres:.12g}") for side in reversed(stamp.spacing))
        metadata |= {"unit": unit, "spacing": z[0] if z else min(x, y)}
        resolution = (1 / x, 1 / y)
    tifffile.imwrite(
        path,
        values,
        imagej=True,
        photometric="minisblack",
        resolution=resolution,
        metadata=metadata,
    )
