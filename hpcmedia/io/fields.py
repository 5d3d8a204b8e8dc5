"""Solved fields as VTK image data, for ParaView: one cell a voxel, appended as raw bytes."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.io.images.stamp import Stamp

_MARK = "<!-- fields from hpcmedia solve -->"
_DATA = '<AppendedData encoding="raw">_'
_TYPES = {"UInt8": "u1", "Float32": "<f4", "Float64": "<f8"}
_ARRAY = r'<DataArray type="(\w+)" Name="(\w+)" NumberOfComponents="(\d)" \S+ offset="(\d+)"/>'
_HEADER_BYTES = 8192


def write_fields(path: Path, fields: Mapping[str, np.ndarray], stamp: Stamp) -> None:
    """Each field has the stamp's shape, and a vector one more axis for its components."""
    lines, offset = [], 0
    for name, values in fields.items():
        kind = next(kind for kind, dtype in _TYPES.items() if values.dtype == dtype)
        components = values.size // math.prod(stamp.shape)
        lines.append(
            f'<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" '
            f'format="appended" offset="{offset}"/>'
        )
        offset += 8 + values.nbytes
    extent = " ".join(f"0 {side}" for side in (*reversed(stamp.shape), 1)[:3])
    spacing = " ".join([repr(stamp.voxel_size or 1.0)] * 3)
    header = (
        f'<?xml version="1.0"?>\n{_MARK}\n<!-- {stamp} -->',
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="{spacing}">',
        f'<Piece Extent="{extent}"><CellData>',
        *lines,
        "</CellData></Piece></ImageData>",
        _DATA,
    )
    with path.open("wb") as file:
        file.write("\n".join(header).encode())
        for values in fields.values():
            file.write(values.nbytes.to_bytes(8, "little"))
            np.ascontiguousarray(values).tofile(file)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


def read_fields(path: Path) -> dict[str, np.ndarray] | None:
    """What `write_fields` wrote, mapped and not loaded; None for any other file."""
    try:
        with path.open("rb") as file:
            header, found, _ = file.read(_HEADER_BYTES).decode("latin-1").partition(_DATA)
    except OSError:
        return None
    if _MARK not in header:
        return None
    try:
        nx, ny, nz = map(int, re.findall(r'Extent="0 (\d+) 0 (\d+) 0 (\d+)"', header)[0])
        shape, fields = (nz, ny, nx)[nz == 1 :], {}
        for kind, name, components, offset in re.findall(_ARRAY, header):
            start = len(header) + len(found) + int(offset) + 8
            vector = (int(components),) * (components != "1")
            fields[name] = np.memmap(path, _TYPES[kind], "r", start, shape + vector)
        return {"medium": fields["medium"], **fields}
    except (ValueError, LookupError):
        raise InputError(f"{path} is cut short or damaged; solve again to write it anew") from None
