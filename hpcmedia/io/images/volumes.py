"""Writing a medium's voxels for other programs. In every format x runs fastest."""

import base64
import zlib
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Medium
from hpcmedia.io.images.stamp import Stamp

_VTK_BLOCK_BYTES = 2**20


def write_npy(path: Path, medium: Medium, stamp: Stamp) -> None:
    """The stamp follows the array, where numpy does not look."""
    # Given a name, numpy would append ".npy" to ".NPY".
    with path.open("wb") as file:
        np.save(file, medium, allow_pickle=False)
        if stamp != Stamp(medium.shape):
            file.write(f"\n{stamp}\n".encode())


def write_raw(path: Path, medium: Medium) -> None:
    medium.tofile(path)


def write_metaimage_header(path: Path, raw_name: str, stamp: Stamp) -> None:
    """What a raw file lacks, in the form that ParaView, ITK and Fiji open."""
    shape, spacing = stamp.shape, stamp.voxel_size or 1.0
    fields = {
        "Comment": stamp,
        "ObjectType": "Image",
        "NDims": len(shape),
        "DimSize": " ".join(str(side) for side in reversed(shape)),
        "ElementSpacing": " ".join([repr(spacing)] * len(shape)),
        # The centre of the first voxel, so that the box starts at the origin in every format.
        "Offset": " ".join([repr(spacing / 2)] * len(shape)),
        "ElementType": "MET_UCHAR",
        "ElementDataFile": raw_name,
    }
    path.write_text("".join(f"{key} = {value}\n" for key, value in fields.items()), "utf-8")


def write_tiff(path: Path, medium: Medium, stamp: Stamp) -> None:
    """An ImageJ stack of one page per z, displayed over the range of its labels."""
    import tifffile

    metadata: dict[str, object] = {
        "axes": "ZYX"[-medium.ndim :],
        "min": 0,
        "max": stamp.outside or 1,
        "comment": str(stamp),
    }
    resolution, voxel_size = None, stamp.voxel_size
    if voxel_size is not None:
        units = (("m", 1.0), ("mm", 1e-3), ("um", 1e-6))
        unit, metres = next((u for u in units if voxel_size >= u[1]), ("nm", 1e-9))
        side = float(f"{voxel_size / metres:.12g}")
        metadata |= {"unit": unit, "spacing": side}
        resolution = (1 / side, 1 / side)
    tifffile.imwrite(
        path,
        medium,
        imagej=True,
        photometric="minisblack",
        resolution=resolution,
        metadata=metadata,
    )


def write_vti(path: Path, medium: Medium, stamp: Stamp) -> None:
    """VTK XML image data with one cell per voxel, compressed."""
    data = medium.reshape(-1)
    blocks = [
        zlib.compress(data[start : start + _VTK_BLOCK_BYTES].tobytes(), 3)
        for start in range(0, data.size, _VTK_BLOCK_BYTES)
    ]
    sizes = [len(blocks), _VTK_BLOCK_BYTES, data.size % _VTK_BLOCK_BYTES, *map(len, blocks)]
    # VTK decodes the list of sizes and the blocks as two separate base64 streams.
    parts = (np.array(sizes, "<u8").tobytes(), b"".join(blocks))
    encoded = "".join(base64.b64encode(part).decode() for part in parts)
    extent = " ".join(f"0 {side}" for side in (*reversed(medium.shape), 1)[:3])
    spacing = " ".join([repr(stamp.voxel_size or 1.0)] * 3)
    path.write_text(
        f"""<?xml version="1.0"?>
<!-- {stamp} -->
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64" \
compressor="vtkZLibDataCompressor">
  <ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="{spacing}">
    <Piece Extent="{extent}">
      <CellData Scalars="medium">
        <DataArray type="UInt8" Name="medium" format="binary">{encoded}</DataArray>
      </CellData>
    </Piece>
  </ImageData>
</VTKFile>
""",
        "ascii",
    )
