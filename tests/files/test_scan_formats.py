import re

import numpy as np
import psutil
import pytest
import scans
import scipy.io
import tifffile
from PIL import Image
from scans import GREY, MEDIUM

from hpcmedia import InputError
from hpcmedia.io import limits
from hpcmedia.io.images.files import read_image
from hpcmedia.io.images.request import Request
from hpcmedia.io.images.samples import read_sample

OTHER = np.ascontiguousarray(GREY[::-1])


@pytest.mark.parametrize("name", scans.VOLUMES)
def test_the_formats_that_allow_it_are_read_by_planes(tmp_path, name):
    scans.VOLUMES[name](tmp_path / name)
    request = Request(tmp_path / name, crop="1:,:,2:", planes=range(2, 4))
    values = read_image(request).values
    whole = r"\.(npz|nrrd)$|(?<!_raw)\.vti$|^(v6|v7|planar)\.|^packed\.mh"
    assert request.divisible == (not re.search(whole, name))
    expected = MEDIUM[3:5, :, 2:] if request.divisible else MEDIUM[1:, :, 2:]
    assert np.array_equal(values == values.max(), expected)


def test_planes_across_the_order_of_a_file_do_not_keep_it_in_memory(tmp_path):
    values = np.asfortranarray(np.arange(6 * 10**6, dtype=np.int32).reshape(100, 200, 300))
    np.save(tmp_path / "fortran.npy", values)
    mapped = np.load(tmp_path / "fortran.npy", mmap_mode="r")
    planes = Request(tmp_path / "fortran.npy", planes=range(40, 45)).take(mapped)
    assert np.array_equal(planes, values[40:45])
    (mapping,) = (each for each in psutil.Process().memory_maps() if str(tmp_path) in each.path)
    assert mapping.rss < planes.nbytes


@pytest.mark.parametrize("name", scans.VOLUMES)
def test_every_format_gives_the_volume_and_any_part_of_it(tmp_path, name):
    scans.VOLUMES[name](tmp_path / name)
    sample = read_sample(tmp_path / name)
    assert np.array_equal(sample.medium, MEDIUM)
    assert sample.voxel_size == (scans.SIZE if name in scans.CALIBRATED else None)
    assert not sample.periodic and "warning" not in "".join(sample.notes)
    assert np.array_equal(
        read_sample(tmp_path / name, crop="1:4,:-2,3:").medium, MEDIUM[1:4, :-2, 3:]
    )
    assert np.array_equal(read_sample(tmp_path / name, crop=":,2,:").medium, MEDIUM[:, 2])


def two_ome_images(path):
    with tifffile.TiffWriter(path) as file:
        for values in (GREY, OTHER):
            file.write(values, metadata={"axes": "ZYX"})


PAIR = np.stack([GREY, OTHER])
SEVERAL = {
    "a.npz": ("b", lambda path: np.savez(path, a=GREY, b=OTHER)),
    "a.mat": ("s/b", lambda path: scipy.io.savemat(path, {"a": GREY, "s": {"b": OTHER}})),
    "a.vti": (
        "b",
        lambda path: scans.write_with_vtk(
            scans.vtkXMLImageDataWriter(), path, scans.vtk_image(a=GREY, b=OTHER)
        ),
    ),
    "vector.vti": (
        "a/channel2",
        lambda path: scans.write_with_vtk(
            scans.vtkXMLImageDataWriter(), path, scans.vtk_image(a=np.moveaxis(PAIR, 0, -1))
        ),
    ),
    "images.ome.tif": ("image2", two_ome_images),
    "channels.ome.tif": ("channel2", scans.tiff(PAIR, metadata={"axes": "CZYX"})),
    "times.ome.tif": ("time2", scans.tiff(PAIR, metadata={"axes": "TZYX"})),
    "hyperstack.tif": (
        "time1/channel2",
        scans.tiff(np.stack([np.stack([GREY, OTHER], 1), np.stack([GREY] * 2, 1)]), imagej=True),
    ),
    "list.nrrd": ("channel2", scans.nrrd_file(PAIR, kinds=[*["domain"] * 3, "list"])),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_one_of_several_images_is_named_as_the_message_says(here, name):
    second, write = SEVERAL[name]
    write(here / name)
    with pytest.raises(InputError, match="name one") as refusal:
        read_sample(name)
    advised = re.search(r"as in ([^\s,]+)", str(refusal.value))[1]
    assert np.array_equal(read_sample(advised).medium, MEDIUM)
    assert np.array_equal(read_sample(f"{name}:/{second}").medium, MEDIUM[::-1])
    with pytest.raises(InputError, match="has no"):
        read_sample(f"{name}:/channel3")


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_channels_of_a_slice_are_not_a_volume(here, count):
    tifffile.imwrite("s.tif", GREY[:count], imagej=True, metadata={"axes": "CYX"})
    with pytest.raises(InputError, match=f"{count} channels.*s.tif:/stack"):
        read_sample("s.tif")
    assert np.array_equal(read_sample("s.tif:/stack").medium, MEDIUM[:count])


@pytest.mark.parametrize("colours", [[(0, 0, 0), (255, 255, 255)], [(0, 0, 255), (255, 0, 0)]])
def test_planar_colours_are_a_slice(here, colours):
    planes = np.moveaxis(np.uint8(colours)[MEDIUM[0]], -1, 0)
    tifffile.imwrite("s.tif", planes, photometric="rgb", planarconfig="separate")
    assert np.array_equal(read_sample("s.tif").medium, MEDIUM[0])


def test_three_slices_saved_as_colour_planes_are_a_volume(here):
    tifffile.imwrite("s.tif", GREY[:3], photometric="rgb", planarconfig="separate")
    assert np.array_equal(read_sample("s.tif").medium, MEDIUM[:3])


def test_pages_called_time_points_get_a_warning(here):
    tifffile.imwrite("s.tif", GREY, imagej=True, metadata={"axes": "TYX"})
    assert "warning: the file calls its 6 pages time points" in "".join(read_sample("s.tif").notes)


def test_missing_ome_planes_are_not_read_as_zeros(here):
    tifffile.imwrite("s.ome.tif", GREY, metadata={"axes": "ZYX"})
    text = tifffile.tiffcomment("s.ome.tif").replace('SizeZ="6"', 'SizeZ="8"')
    tifffile.tiffcomment("s.ome.tif", text.encode())
    with pytest.raises(InputError):
        read_sample("s.ome.tif")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.ome.tif", scans.tiff(metadata={"axes": "ZYX", **scans.OME_SIZES, "PhysicalSizeZ": 5})),
        ("a.nrrd", scans.nrrd_file(spacings=[2.5, 2.5, 5], units=["microns"] * 3)),
        ("a.mrc", scans.mrc(along=(1, 3, 2), mz=3)),
    ],
)
def test_voxels_that_are_not_cubes_keep_their_sides(here, name, write):
    write(here / name)
    sample = read_sample(name)
    assert (sample.voxel_size, sample.sides) == (2.5e-6, (2, 1, 1))
    assert read_sample(name, crop="2,:,:").voxel_size == scans.SIZE


@pytest.mark.parametrize("header", ["plain.mhd", "detached.nhdr"])
def test_a_raw_file_obeys_the_header_beside_it(command, here, header):
    scans.VOLUMES[header](here / header)
    raw = (here / header).with_suffix(".raw").name
    assert np.array_equal(read_sample(raw).medium, MEDIUM)
    assert np.array_equal(read_sample(raw, shape="6,7,9", dtype="int16").medium, MEDIUM)
    status, output = command(f"export {raw} --shape 9,7,6 --dtype int16 -o x.npy")
    assert status == 2 and header in output and "6,7,9" in output and "--shape" in output
    status, output = command(f"export {raw} --shape 6,7,9 --dtype uint16 -o x.npy")
    assert status == 2 and "int16; leave out --dtype" in output


@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
@pytest.mark.parametrize("name", ["plain.mhd", "detached.nhdr"])
def test_a_header_saved_by_an_editor(here, name, encoding, end):
    header = here / name
    scans.VOLUMES[header.name](header)
    header.write_text(header.read_text(), encoding, newline=end)
    assert np.array_equal(read_sample(header).medium, MEDIUM)


def slices_in_a_folder(folder):
    folder.mkdir()
    for z, layer in enumerate(GREY):
        Image.fromarray(layer).save(folder / f"{z}.png")


@pytest.mark.parametrize(
    "name",
    [
        "folder",
        "exported.npy",
        "fiji.h5",
        "v73.mat",
        "volume.mrc",
        "plain.mhd",
        "detached.nhdr",
        "exported.tif",
        "zstd.tif",
        "volume.ome.tif",
    ],
)
def test_a_crop_gets_past_the_limit_on_size(command, here, monkeypatch, name):
    scans.VOLUMES.get(name, slices_in_a_folder)(here / name)
    monkeypatch.setattr(limits, "IMAGE_SIDE", 5)
    status, output = command(f"export {name} -o x.npy")
    assert status == 2 and "--crop" in output
    assert command(f"export {name} --crop 1:5,2:6,3:8 -o x.npy")[0] == 0
    assert np.array_equal(np.load("x.npy"), MEDIUM[1:5, 2:6, 3:8])


@pytest.mark.parametrize(
    "crop", ["0:3,0:3", "0:7,:,:", "3:3,:,:", "::2,:,:", ",,", "1-3,:,:", "6,:,:"]
)
def test_a_bad_crop_is_refused(command, crop):
    np.save("m.npy", MEDIUM)
    status, output = command(f"export m.npy --crop {crop} -o x.npy")
    assert status == 2 and "--crop" in output and "6 × 7 × 9" in output


def damaged_copies(content, random, count):
    """(bytes, whether they are only cut short). Half of the changes fall in the header."""
    for _ in range(count):
        yield content[: random.integers(len(content))], True
        changed = bytearray(content)
        reach = random.choice([len(content), min(len(content), 300)])
        for at in random.integers(reach, size=random.integers(1, 5)):
            changed[at] = random.choice([random.integers(256), 0, 255, *b"09-"])
        yield bytes(changed), False


@pytest.mark.slow
@pytest.mark.parametrize("name", scans.VOLUMES | scans.SLICES)
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path, name):
    path = tmp_path / name
    (scans.VOLUMES | scans.SLICES)[name](path)
    whole = read_sample(path, threshold=0.5).medium
    random = np.random.default_rng(list(name.encode()))
    for file in sorted(tmp_path.iterdir()):
        content = file.read_bytes()
        for damaged, only_cut in damaged_copies(content, random, 20):
            file.write_bytes(damaged)
            try:
                medium = read_sample(path, threshold=0.5).medium
            except InputError:
                continue
            assert medium.max() == 1 and medium.ndim in (2, 3)
            # A header that puts the voxels at the file's end cannot notice a cut.
            if only_cut and name != "scanner.mhd":
                assert np.array_equal(medium, whole)
        file.write_bytes(content)
