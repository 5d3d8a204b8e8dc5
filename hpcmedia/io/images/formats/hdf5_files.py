"""HDF5: hpcmedia's results, other programs' datasets, and MATLAB's version 7.3."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcmedia.io.images.request import Request
from hpcmedia.io.images.spacing import Spacing
from hpcmedia.io.images.stamp import Stamp
from hpcmedia.io.images.stored_image import StoredImage


@dataclass(frozen=True)
class _Transposed:
    """MATLAB stores its first index fastest, so HDF5 lists the axes in reverse."""

    dataset: Any
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, window: tuple[slice, ...]) -> np.ndarray:
        return self.dataset[window[::-1]].T


def read_hdf5(request: Request) -> StoredImage:
    import h5py

    from hpcmedia.io.hdf5 import open_file, stored_settings
    from hpcmedia.io.runs.checkpoints import refuse_if_solve

    with open_file(request.path) as file:
        settings = stored_settings(file)
        if settings is not None and request.part in (None, "medium"):
            medium = file["medium"]
            stamp = Stamp.of_result(medium.shape, settings)
            return StoredImage(request.take(medium), stamp=stamp, settings=settings)
        refuse_if_solve(request.path)
        arrays: dict[str, Any] = {}

        def collect(name: str, node: h5py.HLObject) -> None:
            if isinstance(node, h5py.Dataset) and node.shape and node.dtype.kind in "buif":
                if "MATLAB_class" not in node.attrs:
                    arrays[name] = node
                elif node.attrs["MATLAB_class"] not in (b"char", "char"):
                    arrays[name] = _Transposed(node, node.shape[::-1], node.dtype)

        file.visititems(collect)
        name = request.choose({name: array.shape for name, array in arrays.items()})
        # The attribute that Fiji's HDF5 plugin writes, as z, y, x.
        microns = np.ravel(file[name].attrs.get("element_size_um", []))
        spacing = Spacing(tuple(1e-6 * float(side) for side in microns))
        notes = (f"read the dataset /{name}",)
        return StoredImage(request.take(arrays[name]), spacing, notes=notes)
