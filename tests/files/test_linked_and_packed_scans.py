"""Scans whose voxels lie behind links, masks, padding or compression."""

import bz2
import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scans
import scipy.io
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scans import GREY, MEDIUM, SIGNED
from vtkmodules.vtkFiltersCore import vtkResampleToImage

from hpcmedia import InputError
from hpcmedia.io import inflating
from hpcmedia.io.images.samples import read_sample

HEADER = b"NDims = 3\nDimSize = 9 7 6\nElementType = MET_UCHAR\n"
NRRD = b"NRRD0004\ntype: uchar\ndimension: 3\nsizes: 9 7 6\n"
LARGE = 2**26


def assert_is_the_medium(source):
    sample = read_sample(source)
    assert np.array_equal(sample.medium, MEDIUM) and "warning" not in "".join(sample.notes)
    return sample


def test_what_resampling_found_no_data_for_is_outside(here):
    resample = vtkResampleToImage()
    resample.SetInputDataObject(scans.vtk_image(scan=MEDIUM))
    resample.UseInputBoundsOff()
    resample.SetSamplingBounds(-2, 8, 0, 6, 0, 5)
    resample.SetSamplingDimensions(11, 7, 6)
    resample.Update()
    image = resample.GetOutput()
    # Either array alone tells where the data end.
    for name, mode in (("a.vti", {}), ("b.vti", {"EncodeAppendedData": 0, "CompressorType": 0})):
        scans.write_with_vtk(scans.vtkXMLImageDataWriter(), name, image, **mode)
        sample = read_sample(name, crop=":,:,1:")
        assert sample.mask[..., 1:].all() and not sample.mask[..., 0].any()
        assert sample.phi == pytest.approx(MEDIUM.mean())
        image.GetPointData().RemoveArray("vtkValidPointMask")


def test_a_dataset_is_found_by_any_of_its_names(here):
    with h5py.File("frames.h5", "w") as file:
        file["data"] = GREY
    with h5py.File("own.nxs", "w") as file:
        file["entry/data/data"] = GREY
        file["entry/detector/data"], file["entry/up"] = file["entry/data/data"], file["entry"]
        file["a"], file["ring"] = h5py.SoftLink("/entry/data/data"), h5py.SoftLink("/ring")
    with h5py.File("main.nxs", "w") as file:
        file["entry/data"] = h5py.ExternalLink("frames.h5", "/data")
    for source in (
        "own.nxs:/entry/detector/data",
        "own.nxs:/a",
        "main.nxs:/entry/data",
        "main.nxs",
    ):
        assert_is_the_medium(source)
    assert "read the dataset /entry/data/data" in assert_is_the_medium("own.nxs").notes
    (here / "frames.h5").unlink()
    for source in ("main.nxs", "main.nxs:/entry/data"):
        with pytest.raises(InputError, match=r"link to frames\.h5"):
            read_sample(source)
    with h5py.File("main.nxs", "a") as file:
        file["flat"] = GREY[0]
    assert "warning: /entry/data was passed over" in "".join(read_sample("main.nxs").notes)


def test_a_virtual_dataset_needs_all_its_sources(tmp_path):
    def write(*parts):
        layout = h5py.VirtualLayout(GREY.shape, np.uint8)
        for z, (name, dataset) in enumerate(parts):
            layout[3 * z : 3 * z + 3] = h5py.VirtualSource(name, dataset, (3, 7, 9))
        with h5py.File(tmp_path / "v.h5", "w") as file:
            file.create_virtual_dataset("volume", layout)
        return tmp_path / "v.h5"

    for name, values in (("a.h5", GREY[:3]), ("b.h5", GREY[3:])):
        with h5py.File(tmp_path / name, "w") as file:
            file["d"] = values
    assert_is_the_medium(write(("a.h5", "d"), ("/moved/from/b.h5", "d")))
    for second, message in (
        ([("c.h5", "d")], "c.h5"),
        ([("b.h5", "e")], "b.h5:e"),
        ([], "no source"),
    ):
        with pytest.raises(InputError, match=message):
            read_sample(write(("a.h5", "d"), *second))


def unended(content):
    """A stream that is flushed, but has no last block and no checksum."""
    stream = zlib.compressobj()
    return stream.compress(content) + stream.flush(zlib.Z_SYNC_FLUSH)


def mat_file(pack=zlib.compress, **variables):
    saved, parts = io.BytesIO(), []
    for name, values in variables.items():
        scipy.io.savemat(saved := io.BytesIO(), {name: values})
        packed = pack(saved.getvalue()[128:])
        parts.append(struct.pack("<II", 15, len(packed)) + packed)
    return saved.getvalue()[:128] + b"".join(parts)


PACKED = b"CompressedData = True\nElementDataFile = LOCAL\n"
RAW = GREY.tobytes()
ODD_FILES = {
    "unended.mat": mat_file(unended, A=GREY),
    "unended.mha": HEADER + PACKED + unended(RAW),
    "skip.mha": (HEADER + b"HeaderSize = 512\nElementDataFile = LOCAL\n").ljust(512) + RAW,
    "packed_skip.mha": (HEADER + b"HeaderSize = 200\n" + PACKED).ljust(200) + zlib.compress(RAW),
    "skips.nrrd": NRRD + b"encoding: raw\nline skip: 1\nbyte skip: 2\n\nline\nxx" + RAW,
    "tail.nrrd": NRRD + b"encoding: raw\nbyte skip: -1\n\nscanner" + RAW,
    "packed_skip.nrrd": NRRD + b"encoding: gz\nbyteskip: 3\n\n" + gzip.compress(b"abc" + RAW),
    "members.nrrd": NRRD + b"encoding: gzip\n\n" + gzip.compress(RAW[:9]) + gzip.compress(RAW[9:]),
}


@pytest.mark.parametrize("name", ODD_FILES)
def test_files_that_their_formats_own_libraries_read(tmp_path, name):
    (tmp_path / name).write_bytes(ODD_FILES[name])
    assert_is_the_medium(tmp_path / name)


def test_padding_after_an_mrc_volume(here):
    scans.mrc()(here / "a.mrc")
    content = (here / "a.mrc").read_bytes()
    (here / "a.mrc").write_bytes(content.ljust(4096, b"\0"))
    assert_is_the_medium("a.mrc")
    (here / "a.mrc").write_bytes(content + 9 * SIGNED.tobytes())
    assert "warning: the file has 6804 bytes more" in "".join(read_sample("a.mrc").notes)


@pytest.mark.parametrize(("unit", "size"), [("um", 2.5e-6), ("mm", 2.5e-3), ("?", None)])
def test_the_unit_of_a_metaimage(here, unit, size):
    fields = f"ElementSpacing = 2.5 2.5 5\nDistanceUnits = {unit}\nElementDataFile = LOCAL\n"
    (here / "a.mha").write_bytes(HEADER + fields.encode() + RAW)
    sample = assert_is_the_medium("a.mha")
    assert (sample.voxel_size, sample.sides) == (size, (2, 1, 1))


@pytest.mark.parametrize(
    ("axes", "pixels", "size", "depth"),
    [("ZYX", 4, 0.25e-6, 4), ("ZYX", 1, 1e-6, 1), ("ZYX", 300, None, 1), ("CYX", 4, None, 1)],
)
def test_imagej_leaves_out_a_slice_spacing_of_one(here, axes, pixels, size, depth):
    metadata = {"axes": axes, "unit": "um"}
    tifffile.imwrite("a.tif", GREY, imagej=True, resolution=(pixels, pixels), metadata=metadata)
    sample = assert_is_the_medium("a.tif")
    assert (sample.voxel_size, sample.sides) == (size, (depth, 1, 1))


def claiming_tiff(old, new, **options):
    def write(path):
        tifffile.imwrite(path, GREY, metadata={"axes": "ZYX"}, **options)
        text = tifffile.tiffcomment(path)
        assert old in text
        tifffile.tiffcomment(path, text.replace(old, new).encode())

    return write


def claiming_npz(member):
    def write(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("a.npy", member + bytes(LARGE))

    return write


def claiming_vti(path):
    scans.vti(DataMode=1)(path)
    path.write_text(path.read_text().replace("0 8 0 6 0 5", "0 399 0 399 0 399", 1))


def saved_array():
    np.save(saved := io.BytesIO(), GREY)
    return saved.getvalue()


def zeros_after(header, pack):
    return lambda path: path.write_bytes(header + pack(bytes(LARGE), 1))


CLAIMS = {
    "gzip.nrrd": zeros_after(NRRD + b"encoding: gzip\n\n", gzip.compress),
    "a.mha": zeros_after(HEADER + PACKED, zlib.compress),
    "long.npz": claiming_npz(saved_array()),
    "header.npz": claiming_npz(b"\x93NUMPY\2\0" + struct.pack("<I", LARGE)),
    "a.vti": claiming_vti,
    "deep.ome.tif": claiming_tiff('SizeZ="6"', 'SizeZ="20000000"'),
    "wide.ome.tif": claiming_tiff('SizeX="9"', 'SizeX="20000000"'),
    "listed.ome.tif": claiming_tiff('PlaneCount="6"', 'PlaneCount="20000000"'),
    "imagej.tif": claiming_tiff("=6\nslices=6", "=20000000\nslices=20000000", imagej=True),
}


@pytest.fixture
def peak_memory():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize("name", CLAIMS)
def test_a_false_size_is_refused_before_anything_is_inflated(tmp_path, name, request):
    CLAIMS[name](tmp_path / name)
    peak = request.getfixturevalue("peak_memory")
    with pytest.raises(InputError):
        read_sample(tmp_path / name)
    assert peak() < LARGE / 8


def test_a_small_variable_is_read_without_the_large_one_beside_it(here, request):
    large = np.zeros((400, 400, 400), np.uint8)
    content = mat_file(lambda data: zlib.compress(data, 1), a=large, s={"b": GREY, "c": large})
    (here / "a.mat").write_bytes(content)
    peak = request.getfixturevalue("peak_memory")
    with pytest.raises(InputError, match=r"a \(400 × 400 × 400\), s/b \(6 × 7 × 9\), s/c"):
        read_sample("a.mat")
    assert peak() < LARGE / 8
    assert_is_the_medium("a.mat:/s/b")
    assert peak() < LARGE / 8


@given(
    st.lists(st.binary(max_size=40), min_size=1, max_size=3),
    st.sampled_from([gzip.compress, bz2.compress]),
    st.integers(3, 64),
    st.integers(0, 200),
)
def test_any_part_of_any_streams_is_inflated(parts, pack, step, skip):
    content = b"".join(part * 9 for part in parts)
    packed, skip = memoryview(b"".join(pack(part * 9) for part in parts)), min(skip, len(content))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inflating, "_STEP_BYTES", step)
        patch.setattr(inflating, "_FED_BYTES", step)
        assert inflating.inflate(packed, len(content) - skip, skip) == content[skip:]
        for wrong in {len(content) + 1, abs(len(content) - 1)}:
            with pytest.raises(ValueError, match="compressed data"):
                inflating.inflate(packed, wrong)
