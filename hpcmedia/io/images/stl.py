"""Binary STL files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hpcmedia.core.arrays import Floats
from hpcmedia.core.errors import InputError
from hpcmedia.io.images.stamp import Stamp

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_TITLE_BYTES = 80


def write_stl(path: Path, batches: Iterable[Floats], stamp: Stamp) -> None:
    """Write batches of triangles, each indexed [triangle, corner, xyz] and in voxels."""
    title = f"hpcmedia: phase 1, in {'metres' if stamp.voxel_size else 'voxels'}"
    # A slice is as thick as a pixel's shorter side.
    spacing = np.array((*reversed(stamp.spacing), min(stamp.spacing))[:3])
    count = 0
    with path.open("wb") as file:
        file.write(title.encode().ljust(_TITLE_BYTES) + bytes(4))
        for triangles in batches:
            count += len(triangles)
            if count >= 2**32:
                raise InputError("the surface has more triangles than STL can count; crop it")
            normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
            facets = np.zeros(len(triangles), _FACET)
            facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
            facets["corners"] = triangles * spacing
            file.write(facets.tobytes())
        file.seek(_TITLE_BYTES)
        file.write(count.to_bytes(4, "little"))
