"""Files with one cell for each voxel, whose arrays are appended to the XML as raw bytes."""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Array
from hpcmedia.io.images.stamp import Stamp

# What stands before the arrays and after them.
START = '<AppendedData encoding="raw">_'
END = b"\n</AppendedData>\n</VTKFile>\n"
_BLOCK_BYTES = 2**20


def type_name(dtype: np.dtype) -> str:
    return dtype.name.title().replace("Uint", "UInt")


def _comment(text: str) -> str:
    """XML forbids two hyphens in a comment. They come only in JSON's strings, which can escape."""
    return "<!-- " + text.replace("--", r"-\u002d") + " -->"


def header(
    stamp: Stamp,
    arrays: Sequence[tuple[str, str, int, int]],
    comments: Sequence[str] = (),
    compressed: bool = False,
) -> str:
    """All before `START`. An array is its name, type, number of components and offset."""
    extent = " ".join(f"0 {side}" for side in (*reversed(stamp.shape), 1)[:3])
    spacing = " ".join(map(repr, (*reversed(stamp.spacing), min(stamp.spacing))[:3]))
    compressor = ' compressor="vtkZLibDataCompressor"' * compressed
    lines = (
        '<?xml version="1.0"?>',
        *(_comment(text) for text in (str(stamp), *comments)),
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" '
        f'header_type="UInt64"{compressor}>',
        f'<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="{spacing}">',
        f'<Piece Extent="{extent}"><CellData Scalars="{arrays[0][0]}">',
        *(
            f'<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" '
            f'format="appended" offset="{offset}"/>'
            for name, kind, components, offset in arrays
        ),
        "</CellData></Piece></ImageData>\n",
    )
    return "\n".join(lines)


def write_vti(path: Path, values: Array, stamp: Stamp) -> None:
    """The one array `medium`, compressed."""
    data = values.reshape(-1).view(np.uint8)
    blocks = [
        zlib.compress(data[start : start + _BLOCK_BYTES].data, 3)
        for start in range(0, data.size, _BLOCK_BYTES)
    ]
    sizes = [len(blocks), _BLOCK_BYTES, data.size % _BLOCK_BYTES, *map(len, blocks)]
    opening = header(stamp, [("medium", type_name(values.dtype), 1, 0)], compressed=True) + START
    with path.open("wb") as file:
        file.writelines([opening.encode(), np.array(sizes, "<u8").tobytes(), *blocks, END])
