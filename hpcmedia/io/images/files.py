"""Choosing the reader for an image file, and the readers of array formats."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpcmedia.core.errors import InputError
from hpcmedia.io.images.pictures import read_picture, read_tiff
from hpcmedia.io.images.raw import parse_shape, read_raw
from hpcmedia.io.images.slices import list_slices
from hpcmedia.io.images.stored_image import StoredImage, format_shape
from hpcmedia.io.limits import check_image_size

_HDF5 = (".h5", ".hdf5", ".hdf", ".he5", ".nxs")
_TIFF = (".tif", ".tiff")
_PICTURE = (".png", ".bmp", ".pgm", ".pbm", ".jpg", ".jpeg")
_SIGNATURES = {
    b"\x89HDF\r\n": ".h5",
    b"\x93NUMPY": ".npy",
    b"\x89PNG\r\n": ".png",
    b"II*\0": ".tif",
    b"MM\0*": ".tif",
}


def read_image(path: Path, shape: str | Sequence[int] | None, dtype: str | None) -> StoredImage:
    """Read a file or a folder of slices; `volume.h5:/name` picks one dataset of an HDF5 file."""
    sides = None if shape is None else parse_shape(shape)
    try:
        inside = re.fullmatch(r"(.+):(/.+)", path.as_posix())
        if inside and not path.exists():
            image = _read_hdf5(Path(inside[1]), inside[2])
        elif path.is_dir():
            image = _read_folder(path)
        else:
            image = _read_file(path, sides, dtype)
    except OSError as error:
        raise InputError(
            f"cannot read {error.filename or path}: {error.strerror or error}"
        ) from None
    if sides is not None and [n for n in sides if n > 1] != list(image.values.squeeze().shape):
        raise InputError(
            f"{path} records its shape as {format_shape(image.values.shape)}, not "
            f"{format_shape(sides)}; leave out --shape, which is for raw files"
        )
    return image


def _read_file(
    path: Path, shape: tuple[int, ...] | None = None, dtype: str | None = None
) -> StoredImage:
    if path.exists() and not path.is_file():
        raise InputError(f"cannot read {path}: it is not a regular file")
    with path.open("rb") as file:
        head = file.read(8)
    kind = path.suffix.lower()
    if shape is None or kind in (".npy", *_HDF5, *_TIFF, *_PICTURE):
        kind = next((k for signature, k in _SIGNATURES.items() if head.startswith(signature)), kind)
    if kind == ".npy":
        return _read_npy(path)
    if kind in _HDF5:
        return _read_hdf5(path, None)
    if kind in _TIFF:
        return read_tiff(path)
    if kind in _PICTURE:
        return read_picture(path)
    if shape is not None or kind in (".raw", ".bin"):
        return StoredImage(read_raw(path, shape, dtype))
    raise InputError(
        f"cannot tell how to read {path}: give an HDF5, npy, TIFF or PNG file, a folder of "
        "slices, or a raw file with --shape and --dtype"
    )


def _read_npy(path: Path) -> StoredImage:
    try:
        # Mapping reads only the header, and refuses pickled objects.
        mapped = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # The header parser lets tokenizer and syntax errors through.
        raise InputError(
            f"{path} is damaged or is not a numpy array of numbers ({error}); "
            "pickled objects are never loaded"
        ) from None
    check_image_size(path, mapped.shape, mapped.itemsize)
    if path.stat().st_size > mapped.offset + mapped.nbytes:
        raise InputError(f"{path} holds more than one array; stack them and save them as one")
    return StoredImage(np.asarray(mapped))


def _read_hdf5(path: Path, name: str | None) -> StoredImage:
    import h5py

    from hpcmedia.io.hdf5 import open_file, stored_settings

    with open_file(path) as file:
        settings = stored_settings(file)
        if settings is not None and name in (None, "/medium"):
            name = "/medium"
        else:
            settings = {}
        images: dict[str, h5py.Dataset] = {}

        def collect(_: str, node: h5py.HLObject) -> None:
            if isinstance(node, h5py.Dataset) and sum(n > 1 for n in node.shape or ()) in (2, 3):
                images[node.name] = node

        file.visititems(collect)
        if not images:
            raise InputError(f"{path} holds no 2D or 3D dataset")
        if name is None and len(images) == 1:
            (name,) = images
        if name not in images:
            problem = f"has no image {name}; it has" if name else "holds several images:"
            listed = ", ".join(f"{n} ({format_shape(images[n].shape)})" for n in list(images)[:12])
            raise InputError(
                f"{path} {problem} {listed}; name one, as in {path}:{next(iter(images))}"
            )
        dataset = images[name]
        check_image_size(path, dataset.shape, dataset.dtype.itemsize)
        notes = () if settings else (f"read the dataset {name}",)
        return StoredImage(dataset[()], settings.get("voxel_size"), settings, notes)


def _read_folder(folder: Path) -> StoredImage:
    paths = list_slices(folder, (".npy", *_TIFF, *_PICTURE))
    first = _read_file(paths[0])
    shape, dtype = first.values.squeeze().shape, first.values.dtype
    if len(shape) != 2:
        raise InputError(f"{paths[0]} is not a 2D slice; give that file instead of its folder")
    check_image_size(folder, (len(paths), *shape), dtype.itemsize)
    volume = np.empty((len(paths), *shape), dtype)
    for index, path in enumerate(paths):
        layer = _read_file(path).values.squeeze()
        if (layer.shape, layer.dtype) != (shape, dtype):
            raise InputError(
                f"{path} is {format_shape(layer.shape)} {layer.dtype}, but {paths[0].name} is "
                f"{format_shape(shape)} {dtype}; all slices must be alike"
            )
        volume[index] = layer
    order = f"{len(paths)} slices, from {paths[0].name} (z = 0) to {paths[-1].name}"
    # A slice's pixel size says nothing about the distance between slices.
    return StoredImage(volume, notes=(order, *first.notes))
