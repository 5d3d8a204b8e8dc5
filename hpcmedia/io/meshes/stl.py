"""Binary STL files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_TITLE_BYTES = 80


def write_stl(path: Path, batches: Iterable[Floats], spacing: Floats, unit: str) -> int:
    """Write batches of triangles, each indexed [triangle, corner, xyz] and in voxels; count them.

    spacing: a voxel's sides along x, y and z in `unit`, which only the file's title can name.
    """
    count = 0
    with path.open("wb") as file:
        file.write(f"hpcmedia: phase 1, in {unit}".encode().ljust(_TITLE_BYTES) + bytes(4))
        for triangles in batches:
            count += len(triangles)
            if count >= 2**32:
                raise InputError("the surface has more triangles than STL can count; crop it")
            # Indexed [corner, xyz, triangle], since numpy is slow along short axes.
            corners = np.multiply(triangles.transpose(1, 2, 0), spacing[:, None], order="C")
            (ux, uy, uz), (vx, vy, vz) = corners[1:] - corners[0]
            normals = np.array([uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx])
            facets = np.zeros(len(triangles), _FACET)
            facets["normal"] = (normals / np.linalg.norm(normals, axis=0)).T
            facets["corners"] = corners.transpose(2, 0, 1)
            file.write(facets.data)
        file.seek(_TITLE_BYTES)
        file.write(count.to_bytes(4, "little"))
    return count
