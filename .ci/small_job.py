"""One use of every dependency, with answers that are known. It writes in the current folder."""

import subprocess
import sys
from pathlib import Path

import h5py
import mrcfile
import nrrd
import numpy as np
import scipy.io
import tifffile
from PIL import Image

import hpcmedia

CONSTRUCT = "construct --model debye --a 2 --phi 0.25 --size 24 --seed 1 --tol 0.01 -o out.h5"


def construct() -> np.ndarray:
    for line in (CONSTRUCT, "plot out.h5 -o out.png", "info out.h5"):
        subprocess.run([sys.executable, "-m", "hpcmedia", *line.split()], check=True)
    result = hpcmedia.load("out.h5")
    assert result.error <= 0.01 and result.medium.mean() == 0.25
    return result.medium


def analyze_and_solve() -> None:
    analysis = hpcmedia.analyze("out.h5")
    assert analysis["phi"] == 0.25
    hpcmedia.plot(analysis, "properties.svg")
    channel = np.ones((8, 8, 8), np.uint8)
    channel[2:6] = 0
    solution = hpcmedia.solve(channel, "fields.vti", property="diffusion", axis="x")
    assert abs(solution["tortuosity"]["x"] - 1) < 1e-3
    hpcmedia.plot("fields.vti", "flux.png")


def read_every_format(medium: np.ndarray) -> None:
    for name in ("m.npy", "m.tif", "m.raw", "m.vti", "m.stl"):
        hpcmedia.export("out.h5", name, voxel_size="2nm")
    tifffile.imwrite("m.lzw.tif", medium, compression="lzw")
    tifffile.imwrite("m.ome.tif", medium, byteorder=">", metadata={"axes": "ZYX"})
    nrrd.write("m.nrrd", medium, {"space directions": np.eye(3)}, index_order="C")
    mrcfile.write("m.mrc", medium.astype(np.int16))
    scipy.io.savemat("m.mat", {"medium": medium}, do_compression=True)
    np.savez_compressed("m.npz", medium)
    with h5py.File("m.h5", "w") as file:
        layout = h5py.VirtualLayout(medium.shape, medium.dtype)
        layout[...] = h5py.VirtualSource("out.h5", "medium", medium.shape)
        file.create_virtual_dataset("scan", layout)
    Path("m.slices").mkdir()
    for z, plane in enumerate(medium):
        Image.fromarray(255 * plane).save(f"m.slices/{z}.png")
    for path in set(Path().glob("m.*")) - {Path("m.stl")}:
        hpcmedia.export(path, "again.npy", force=True)
        assert np.array_equal(np.load("again.npy"), medium), path


def smooth_a_part() -> None:
    ball = (np.linalg.norm(np.indices((24,) * 3) - 11.5, axis=0) < 10).astype(np.uint8)
    hpcmedia.export(ball, "ball.stl", smooth=True)
    corners = np.fromfile("ball.stl", "(3,)<f4, (3,3)<f4, <u2", offset=84)["f1"]
    assert abs(np.linalg.det(corners).sum() / 6 / ball.sum() - 1) < 1e-3
    assert "0 loose" in hpcmedia.export("out.h5", "part.stl", smooth=True, connected=True)


def read_a_curve() -> None:
    points = "".join(
        f'<Idata><Q unit="1/nm">{q}</Q><I>{(1 + 9 * q * q) ** -2}</I></Idata>'
        for q in np.geomspace(0.03, 4, 60)
    )
    Path("curve.xml").write_text(
        f"<SASroot><SASentry><SASdata>{points}</SASdata></SASentry></SASroot>"
    )
    assert hpcmedia.preview({"target_scattering": "curve.xml", "phi": 0.3, "size": 32})["notes"]


def start_ranks() -> None:
    subprocess.run(["mpiexec", "-n", "2", sys.executable, "-m", "hpcmedia", "doctor"], check=True)


read_every_format(construct())
analyze_and_solve()
smooth_a_part()
read_a_curve()
start_ranks()
