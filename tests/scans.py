"""One small volume, saved by other people's writers in every format that is read."""

import h5py
import mrcfile
import nrrd
import numpy as np
import scipy.io
import tifffile
from PIL import Image
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOImage import vtkMetaImageWriter, vtkTIFFWriter
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

from hpcmedia import export

MEDIUM = (np.random.default_rng(1).random((6, 7, 9)) < 0.3).astype(np.uint8)
GREY = MEDIUM * np.uint8(255)
# Exchanged if read as unsigned, or with their bytes swapped.
SIGNED = np.where(MEDIUM, 128, -256).astype(np.int16)
SIZE = 2.5e-6
OME_SIZES = {f"PhysicalSize{axis}": 2.5 for axis in "XYZ"}


def vtk_image(cells=False, **arrays):
    image = vtkImageData()
    image.SetDimensions(*(side + cells for side in MEDIUM.shape[::-1]))
    data = image.GetCellData() if cells else image.GetPointData()
    for name, values in (arrays or {"scan": SIGNED}).items():
        array = numpy_to_vtk(values.reshape(MEDIUM.size, -1), deep=True)
        array.SetName(name)
        data.AddArray(array)
        data.SetActiveScalars(name)
    return image


def write_with_vtk(writer, path, image, **settings):
    writer.SetFileName(str(path))
    writer.SetInputData(image)
    for name, value in settings.items():
        getattr(writer, f"Set{name}")(value)
    writer.Write()


def vti(cells=False, **settings):
    return lambda path: write_with_vtk(vtkXMLImageDataWriter(), path, vtk_image(cells), **settings)


def metaimage(**settings):
    return lambda path: write_with_vtk(vtkMetaImageWriter(), path, vtk_image(), **settings)


def tiff(values=GREY, **options):
    return lambda path: tifffile.imwrite(path, values, **options)


def nrrd_file(values=SIGNED, **header):
    return lambda path: nrrd.write(str(path), values, dict(header), index_order="C")


def mrc(values=SIGNED, along=(3, 2, 1), **header):
    def write(path):
        with mrcfile.new(path, np.ascontiguousarray(values.transpose([3 - n for n in along]))) as f:
            f.header.maps, f.header.mapr, f.header.mapc = along
            f.header.mz, f.header.my, f.header.mx = values.shape
            f.voxel_size = SIZE / 1e-10
            for name, value in header.items():
                f.header[name] = value

    return write


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, kind, values in (("bw", "logical", MEDIUM), ("names", "char", GREY[0])):
            file[name] = values.T
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def fiji_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("t0/channel0", data=GREY, compression="gzip")
        file["t0/channel0"].attrs["element_size_um"] = np.float32([2.5] * 3)


def palette_tiff(path):
    first, *others = (Image.fromarray(layer).convert("P") for layer in MEDIUM)
    first.save(path, save_all=True, append_images=others)


def with_thumbnail(path):
    with tifffile.TiffWriter(path) as file:
        file.write(GREY[0, ::2, ::2], subfiletype=1)
        file.write(GREY)


def big_endian_with_header(path):
    path.with_suffix(".dat").write_bytes(b"scanner" + SIGNED.astype(">i2").tobytes())
    path.write_bytes(
        b"NDims = 3\r\nDimSize = 9 7 6\r\nElementType = MET_SHORT\r\nHeaderSize = -1\r\n"
        b"ElementByteOrderMSB = True\r\nElementDataFile = %s.dat\r\n" % path.stem.encode()
    )


def micro_sign_nrrd(path):
    nrrd_file(spacings=[2.5] * 3, units=["um"] * 3)(path)
    path.write_bytes(path.read_bytes().replace(b'"um"', '"µm"'.encode()))


def exported(path):
    export(MEDIUM, path.with_suffix(".raw") if path.suffix == ".mhd" else path, voxel_size=SIZE)


CALIBRATED = {
    "volume.ome.tif": tiff(metadata={"axes": "ZYX", **OME_SIZES}, compression="zlib"),
    "unlabelled.ome.tif": tiff(metadata=OME_SIZES),
    "hyperstack.tif": tiff(
        GREY[None, :, None],
        imagej=True,
        resolution=(0.4, 0.4),
        metadata={"axes": "TZCYX", "unit": "\\u00B5m", "spacing": 2500, "zunit": "nm"},
    ),
    "micro.nrrd": micro_sign_nrrd,
    "detached.nhdr": nrrd_file(
        encoding="raw",
        **{"space directions": np.diag([-0.0025, 0.0025, 0.0025]), "space units": ["mm"] * 3},
    ),
    "volume.mrc": mrc(),
    "mapped.mrc": mrc(along=(1, 3, 2)),
    "big_endian.rec": mrc(SIGNED.astype(">i2")),
    "unsigned.mrc": mrc(GREY.view(np.int8), dmin=0, dmax=255),
    "signed.mrc": mrc((SIGNED // 4).astype(np.int8)),
    "fiji.h5": fiji_hdf5,
    **{f"exported.{suffix}": exported for suffix in ("npy", "tif", "mhd", "vti")},
}
VOLUMES = CALIBRATED | {
    "signed_lzw.tif": tiff((SIGNED // 4).astype(np.int8), compression="lzw"),
    "zstd.tif": tiff(SIGNED, compression="zstd", predictor=True, byteorder=">"),
    "packbits.tif": tiff(compression="packbits", metadata=None),
    "tiled.btf": tiff(bigtiff=True, tile=(16, 16), compression="zlib"),
    "big_endian.tif": tiff(SIGNED, byteorder=">"),
    "white.tif": tiff(MEDIUM > 0, photometric="miniswhite"),
    "palette.tif": palette_tiff,
    "thumbnail.tif": with_thumbnail,
    "planar.tif": tiff(np.stack([GREY] * 3, 1), photometric="rgb", planarconfig="separate"),
    "vtk.tif": lambda path: write_with_vtk(vtkTIFFWriter(), path, vtk_image(scan=GREY)),
    "plain.npz": lambda path: np.savez(path, scan=MEDIUM > 0, angles=np.arange(5), note="dry"),
    "packed.npz": lambda path: np.savez_compressed(path, np.asfortranarray(SIGNED)),
    "v6.mat": lambda path: scipy.io.savemat(path, {"dx": 2.5, "bw": MEDIUM > 0, "note": "dry"}),
    "v7.mat": lambda path: scipy.io.savemat(
        path, {"scan": {"id": "a", "voxels": 1.0 * SIGNED}, "n": 3}, do_compression=True
    ),
    "v73.mat": matlab_73,
    "text.nrrd": nrrd_file(encoding="ascii"),
    "bzip2.nrrd": nrrd_file(SIGNED.astype(">i2"), encoding="bzip2"),
    "colour.nrrd": nrrd_file(np.stack([GREY] * 3, -1), kinds=["RGB-color", *["domain"] * 3]),
    "plain.mhd": metaimage(Compression=False),
    "packed.mhd": metaimage(Compression=True),
    "plain.mha": metaimage(Compression=False),
    "packed.mha": metaimage(Compression=True),
    "scanner.mhd": big_endian_with_header,
    "ascii.vti": vti(DataMode=0),
    "inline.vti": vti(cells=True, DataMode=1, CompressorType=0),
    "inline_zlib.vti": vti(DataMode=1, BlockSize=64, HeaderType=64),
    "appended.vti": vti(cells=True),
    "appended_raw.vti": vti(EncodeAppendedData=False, CompressorType=0, ByteOrder=0),
    "lz4.vti": vti(EncodeAppendedData=False, CompressorType=2, BlockSize=128),
    "lzma.vti": vti(cells=True, CompressorType=3),
    "pieces.vti": vti(NumberOfPieces=3),
}
SLICES = {
    f"slice.{suffix}": lambda path: Image.fromarray(GREY[0]).save(path)
    for suffix in ("png", "bmp", "pgm", "jpg")
}
