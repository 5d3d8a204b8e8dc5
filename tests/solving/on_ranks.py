"""Checks of the divided `solve` against the serial one, all in one MPI job.

It is started in a folder that has scans in `scans`. Any failure ends all ranks with a traceback.
"""

import contextlib
import itertools
import sys
import warnings
from pathlib import Path

import numpy as np
from mpi4py import MPI
from scipy import ndimage

import hpcmedia
from hpcmedia.descriptors.percolation import crossed_axes
from hpcmedia.io.images.samples import read_planes, read_sample
from hpcmedia.parallel import threads
from hpcmedia.parallel.launcher import world_of
from hpcmedia.parallel.slab import Slab

sys.path.insert(0, str(Path(__file__).parent.parent))
import experiments
import flooding

COMM = MPI.COMM_WORLD
WORLD = world_of(COMM)
FIRST = COMM.rank == 0


def level_cut(shape, porosity=0.6):
    field = np.random.default_rng(1).standard_normal(shape)
    field = ndimage.gaussian_filter(field, 1.0, mode="wrap")
    return (field > np.quantile(field, porosity)).astype(np.uint8)


def core(shape):
    """Label 2 lies around a cylinder along z, and fills both ends of the first axis."""
    y, x = np.ix_(*(np.linspace(-1.1, 1.1, side) for side in shape[-2:]))
    labels = np.where(y * y + x * x < 1, level_cut(shape), 2).astype(np.uint8)
    labels[: len(labels) // 3 + 1] = labels[-1] = 2
    return labels


def outcome(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except hpcmedia.InputError as error:
        return str(error)


def assert_read_alike(source, **options):
    """Only rank 0 is given the arguments."""
    whole = WORLD.broadcast(outcome(read_sample, source, **options) if FIRST else None)
    got = outcome(read_planes, source if FIRST else None, WORLD, **(options if FIRST else {}))
    if isinstance(whole, str):
        assert got == whole, (got, whole)
        return whole
    (own, medium), planes = got, WORLD.slab(len(whole.medium))
    assert (medium.shape, medium.planes) == (whole.medium.shape, planes)
    np.testing.assert_array_equal(own.labelled(), whole.labelled()[planes.start : planes.stop])
    for name in ("notes", "periodic", "voxel_size", "settings", "name"):
        assert getattr(own, name) == getattr(whole, name), (name, own, whole)
    return " ".join(whole.notes)


def check_reading():
    for path in sorted(Path("scans").iterdir()):
        for crop in (None, "1:3,:-2,3:", "2,1:,:"):
            assert_read_alike(path, crop=crop)
    assert "is damaged" in assert_read_alike("scans/damaged")
    assert "must be alike" in assert_read_alike("scans/uneven")

    grey = np.random.default_rng(3).random((5, 6, 7))
    holed, ringed = np.where(grey > 0.05, grey, np.nan), core((7, 40, 36))
    holed[:2] = 0
    pierced, in_air = ringed.copy(), core((14, 40, 40)) == 1
    pierced[:, 18:21, 17:20] = 2
    for source, options, words in [
        (grey.astype(">f4"), {"threshold": 0.4}, "grey values"),
        (grey, {}, "name the pores"),
        (holed, {"threshold": 0.4}, "the first at index (2,"),
        (np.arange(18).reshape(3, 2, 3), {"pore": 0}, "unless they number grains"),
        (np.arange(18).reshape(3, 2, 3) // 3, {"pore": 5}, "labels 0, 1, 2, 3, 4:"),
        (np.ma.masked_less(grey, 0.2), {"threshold": 0.5}, "masked voxels"),
        (np.ones((2, 3)), {}, "everywhere"),
        (grey > 0.5, {"phase": 3}, "no voxel"),
        (ringed, {"pore": 0}, "fills the corners"),
        (ringed[4], {"pore": 0}, "fills the corners"),
        (ringed, {"outside": 2}, "is skipped"),
        (in_air, {}, "--outside cylinder"),
        (in_air.T, {"outside": "cylinder"}, "cylinder along x"),
        (np.pad(level_cut((3, 20, 20)), 1), {}, "--crop 1:4,1:21,1:21"),
        (level_cut((30, 32, 32))[::10], {}, "unrelated"),
        (ringed, {"pore": "0,2", "voxel_size": "1,2,3nm"}, "3 nm × 2 nm × 1 nm"),
        (pierced, {"outside": 2}, "of the sample's interior"),
        (pierced[4], {"outside": 2}, "of the sample's interior"),
    ]:
        assert words in assert_read_alike(source, **options), words

    # The other ranks see no file of the first name, and another file of the second.
    folder = Path(f"rank_{COMM.rank}")
    folder.mkdir()
    np.save(folder / "namesake.npy", np.roll(grey, COMM.rank) > 0.5)
    with contextlib.chdir(folder):
        if FIRST:
            np.save("private.npy", grey > 0.5)
        for name in ("private.npy", "namesake.npy"):
            assert "porosity" in assert_read_alike(name)


def check_percolation():
    with threads.using(1 + COMM.rank % 2):
        for seed, periodic in itertools.product(range(30), (True, False)):
            phase = flooding.random_phase(seed, shortest=COMM.size)
            own = WORLD.slab(len(phase))
            found = crossed_axes(Slab.even(phase[own], len(phase), WORLD), periodic, WORLD)
            np.testing.assert_array_equal(found.values, flooding.crossed_axes(phase, periodic)[own])


def assert_solved_alike(divided, alone):
    for name in ("diffusivity", "conductivity", "permeability"):
        values = [[each[name][axis] or 0 for axis in "xyz"] for each in (divided, alone)]
        np.testing.assert_allclose(*values, rtol=1e-6)
        if tensor := alone[f"{name}_tensor"]:
            atol = 1e-6 * np.max(tensor)
            np.testing.assert_allclose(divided[f"{name}_tensor"], tensor, atol=atol)
    for name in ("diffusivity", "conductivity"):
        smooth = [each["smooth"] for each in (divided, alone)]
        for found in ([each[name] for each in smooth], [e["grid_error"][name] for e in smooth]):
            values = [[each[axis] or 0 for axis in "xyz"] for each in found]
            np.testing.assert_allclose(*values, rtol=1e-3, atol=1e-9)
        if tensor := smooth[1][f"{name}_tensor"]:
            atol = 1e-4 * np.max(tensor)
            np.testing.assert_allclose(smooth[0][f"{name}_tensor"], tensor, atol=atol)
    for name in ("notes", "shape", "porosity", "connected_porosity", "converged"):
        assert divided[name] == alone[name], name
    assert ("fields" in divided) == FIRST
    for name, values in alone["fields"].items() if FIRST else ():
        # A periodic potential is fixed only up to a constant.
        if not (alone["periodic"] and name.startswith(("conc", "pot", "press"))):
            np.testing.assert_allclose(divided["fields"][name], values, atol=2e-3 * values.max())


def check_solving():
    for source, options in [
        (level_cut((2, 5, 9)), {"periodic": False, "conductivity": (1, 1e5), "axis": "x"}),
        (level_cut((7, 12), 0.8), {}),
        (core((8, 12, 10)), {"outside": 2, "property": "diffusion"}),
        (
            level_cut((7, 6, 5)) + 2 * level_cut((7, 5, 6), 0.5).swapaxes(1, 2),
            {"conductivity": {0: 1, 1: 0, 2: 30, 3: 0.1}, "voxel_size": (1, 2, 4)},
        ),
        (level_cut((COMM.size, 2, 2)), {"property": "flow"}),
    ]:
        options |= {"tol": 1e-8, "fields": True}
        divided = hpcmedia.solve(source if FIRST else None, comm=COMM, **options)
        assert_solved_alike(divided, hpcmedia.solve(source, **options))
    refusal = outcome(hpcmedia.solve, np.eye(2), comm=COMM)
    assert "start at most 2" in refusal

    pair = COMM.Split(COMM.rank < 2)
    if COMM.rank < 2:
        for seed in range(4):
            experiments.check_against_direct_solutions(seed, world_of(pair))
        experiments.check_iterations((5, 1, 2), world_of(pair))
    pair.Free()


def check_resuming():
    """Each leg makes one step, or ends one direction, on another count of ranks and threads."""
    medium, options = level_cut((6, 9, 7)), {"tol": 1e-7, "fields": True, "property": "diffusion"}
    for leg in range(200):
        comm, solution = COMM.Split(COMM.rank < (COMM.size, 1, 2)[leg // 3 % 3]), None
        if comm.bcast(FIRST):
            with contextlib.suppress(hpcmedia.Stopped):
                how = {"comm": comm, "threads": 1 + leg // 6 % 2, "walltime": 1e-9}
                solution = hpcmedia.solve(medium, "legs.vti", **how, **options)
        comm.Free()
        if COMM.bcast(solution is not None):
            break
    assert 9 < leg < 199
    repeated = hpcmedia.solve(medium, "legs.vti", comm=COMM, **options)
    assert_solved_alike(repeated, hpcmedia.solve(medium, **options))
    assert not FIRST or list(Path().glob("*legs*")) == [Path("legs.vti")]


warnings.simplefilter("ignore", hpcmedia.HpcmediaWarning)
for check in (check_reading, check_percolation, check_solving, check_resuming):
    check()
    COMM.Barrier()
    if FIRST:
        print("passed", check.__name__, flush=True)
