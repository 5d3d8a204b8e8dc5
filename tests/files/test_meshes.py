"""Meshes are judged from their files, by trimesh."""

import re

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from hpcmedia import HpcmediaWarning, InputError, export
from hpcmedia.cli.main import main
from hpcmedia.io import limits
from hpcmedia.io.images.samples import read_sample
from hpcmedia.io.meshes import part, smooth


def mesh_of(medium, folder, **options):
    """With the account. The mesh is closed and manifold, and its stored normals are true."""
    path = folder / "part.stl"
    options = {"smooth": True, "force": True, "phase": 1} | options
    account = export(np.asarray(medium, np.uint8), path, **options)
    mesh = trimesh.load_mesh(path)
    assert mesh.is_watertight and mesh.is_winding_consistent and mesh.area_faces.min() > 0
    stored = np.fromfile(path, "(3,)<f4, (9,)<f4, <u2", offset=84)["f0"]
    assert np.allclose(stored, mesh.triangles_cross / (2 * mesh.area_faces[:, None]), atol=1e-2)
    return mesh, account


def shells(mesh):
    """The volume within each connected surface, which is negative around a cavity."""
    numbers = trimesh.graph.connected_component_labels(mesh.face_adjacency, len(mesh.faces))
    return np.bincount(numbers, np.linalg.det(mesh.triangles) / 6)


def counts(account):
    found = re.search(r"has ([\d,]+) loose.* ([\d,]+) sealed", account)
    return tuple(int(each.replace(",", "")) for each in found.groups())


def outline(mesh, axis, place):
    """The area of the solid on a face of the box, and the points there."""
    flat = (mesh.triangles[:, :, axis] == place).all(axis=1)
    points = np.delete(mesh.vertices[mesh.vertices[:, axis] == place], axis, axis=1)
    return round(mesh.area_faces[flat].sum(), 6), sorted(points.tolist())


def distances(side, centre):
    return np.linalg.norm(np.indices((side,) * 3).T + 0.5 - centre, axis=-1)


def blobs(shape, phi, width, seed):
    noise = np.random.default_rng(seed).normal(size=shape)
    field = ndimage.gaussian_filter(noise, width, mode="wrap")
    return field <= np.quantile(field, phi)


MEDIA = st.builds(
    blobs,
    st.tuples(*[st.integers(2, 8)] * 3),
    st.floats(0, 1),
    st.sampled_from([0, 0, 0.7, 1.5]),
    st.integers(0, 2**32),
)


@settings(max_examples=150)
@given(MEDIA, st.booleans(), st.sampled_from([1, 1000]))
def test_any_smooth_mesh_has_the_volume_and_the_pieces(tmp_path_factory, medium, periodic, slab):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(smooth, "_SLAB_NODES", slab)
        mesh, account = mesh_of(medium, tmp_path_factory.getbasetemp(), periodic=periodic)
    assert mesh.volume == pytest.approx(medium.sum(), rel=1e-3)
    assert (mesh.bounds[0] >= 0).all() and (mesh.bounds[1] <= medium.shape[::-1]).all()
    volumes = shells(mesh)
    assert counts(account) == (np.sum(volumes > 0) - 1, np.sum(volumes < 0))
    # The triangles around each point form one fan, so no two sheets meet there.
    corners = np.argmax(
        mesh.faces[mesh.face_adjacency][:, :, None] == mesh.face_adjacency_edges[:, None, :, None],
        axis=3,
    )
    pairs = (3 * mesh.face_adjacency[:, :, None] + corners).transpose(0, 2, 1).reshape(-1, 2)
    assert len(trimesh.graph.connected_components(pairs)) == len(mesh.vertices)
    if periodic and "do not match" not in account:
        for axis, side in enumerate(medium.shape[::-1]):
            assert outline(mesh, axis, 0) == outline(mesh, axis, side)


@pytest.mark.parametrize("phi", [0.1, 0.5, 0.9])
def test_a_periodic_medium_tiles(tmp_path, phi):
    medium = blobs((14, 17, 20), phi, 1.5, seed=1)
    mesh, _ = mesh_of(medium, tmp_path, periodic=True)
    assert mesh.volume == pytest.approx(medium.sum(), rel=1e-4)
    for axis, side in enumerate(medium.shape[::-1]):
        assert outline(mesh, axis, 0) == outline(mesh, axis, side) != (0, [])


@pytest.mark.parametrize("centre", [(13, 13, 13), (12.5, 12.5, 12.5), (12.3, 13.1, 13.8)])
def test_a_ball_is_round(tmp_path, centre):
    ball = distances(26, centre) < 10
    mesh, _ = mesh_of(ball, tmp_path)
    assert mesh.volume == pytest.approx(ball.sum(), rel=1e-4)
    assert mesh.area == pytest.approx(4 * np.pi * 100, rel=0.015)
    assert np.linalg.norm(mesh.vertices - mesh.center_mass, axis=1).std() < 0.08


def test_a_ball_in_long_voxels_is_round_too(tmp_path):
    ball = (distances(48, 24.25) < 20)[::2]
    mesh, account = mesh_of(ball, tmp_path, voxel_size="50,50,100um", unit="mm")
    assert mesh.extents == pytest.approx([2, 2, 2], rel=0.02)
    assert mesh.area == pytest.approx(4 * np.pi, rel=0.015)
    assert mesh.volume == pytest.approx(ball.sum() * 0.05 * 0.05 * 0.1, rel=1e-4)
    assert "2.4 × 2.4 × 2.4 mm" in account and "in millimetres" in account


@pytest.mark.parametrize("axis", range(3))
def test_flat_walls_and_slits_of_one_voxel_stay_where_they_are(tmp_path, axis):
    layers = np.array([0, 1, 0, 0, 1, 1, 1, 0, 1, 0, 1, 1, 0, 0, 0, 1, 0])
    mesh, _ = mesh_of(np.moveaxis(np.tile(layers, (4, 5, 1)), 2, 2 - axis), tmp_path)
    level = np.abs(mesh.face_normals[:, axis]) > 0.5
    heights = np.unique(mesh.triangles[level][:, :, axis].round(4))
    assert heights.tolist() == (np.flatnonzero(np.diff(layers)) + 1).tolist()


@pytest.mark.parametrize("gap", [1, 2])
@pytest.mark.parametrize("phase", [0, 1])
def test_a_wall_or_a_slit_is_not_pinched_by_its_neighbours(tmp_path, gap, phase):
    medium = blobs((12, 24, 24), 0.5, 2, seed=3)
    medium[6 - gap : 7 + gap] = 0
    medium[6] = 1
    points = mesh_of(medium, tmp_path, phase=phase)[0].vertices
    points = points[(np.abs(points[:, 2] - 6.5) < 1) & (points[:, :2] % 1 == 0.5).all(axis=1)]
    thickness = np.diff(points[np.lexsort(points.T[::-1]), 2].reshape(24 * 24, 2))
    assert thickness.min() > 0.75 and thickness.mean() == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("thin", ["shell", "rod"])
@pytest.mark.parametrize("phase", [0, 1])
def test_what_is_thin_keeps_its_own_volume_beside_what_is_thick(tmp_path, thin, phase):
    shape = np.zeros((24, 24, 48), bool)
    shape[..., 24:] = distances(24, 12) < 10
    if thin == "shell":
        shape[..., :24] = np.abs(distances(24, 12.2) - 9) < 0.5
    else:
        shape[2:22, 9, 9] = True
    volumes = np.sort(shells(mesh_of(shape, tmp_path, phase=phase)[0]) * (2 * phase - 1))
    volumes = volumes[np.abs(volumes) < shape.size / 2]
    # A hole in the shell would join its two surfaces; only a slit may be bridged.
    assert len(volumes) == 3 or (thin, phase) != ("shell", 1)
    assert volumes[-1] == pytest.approx(shape[..., 24:].sum(), rel=0.01)
    assert volumes[:-1].sum() == pytest.approx(shape[..., :24].sum(), rel=0.1)


def test_a_diagonal_wall_is_not_cut_at_a_periodic_face(tmp_path):
    mesh, _ = mesh_of(np.tile(np.roll(np.eye(8), 3, axis=0), (3, 1, 1)), tmp_path, periodic=True)
    assert outline(mesh, 0, 0)[0] > 3 and outline(mesh, 1, 8)[0] > 3


def test_specks_at_the_faces_keep_their_volume(tmp_path):
    mesh, account = mesh_of(np.arange(27).reshape(3, 3, 3) == 0, tmp_path, periodic=True)
    assert mesh.volume == pytest.approx(1, rel=1e-3) and "do not match" in account


def test_nothing_lies_outside_a_mask(tmp_path):
    inside = distances(20, 10) < 9
    scan = np.where(inside, blobs(inside.shape, 0.7, 1.5, seed=2), 7)
    mesh, _ = mesh_of(scan, tmp_path, outside=7)
    assert mesh.volume == pytest.approx(np.sum(scan == 1), rel=1e-4)
    assert np.linalg.norm(mesh.vertices - 10, axis=1).max() < 9.7


@pytest.mark.parametrize("periodic", [False, True])
def test_a_2d_medium_becomes_a_plate(tmp_path, periodic):
    hole = np.hypot(*np.indices((30, 40)) - 14.2) < 10
    kind = {"periodic": periodic, "dimensions": 2 if periodic else 3}
    mesh, account = mesh_of(~hole, tmp_path, **kind, voxel_size="1mm", unit="mm")
    assert mesh.bounds.tolist() == [[0, 0, 0], [40, 30, 1]]
    assert mesh.volume == pytest.approx(np.sum(~hole), rel=1e-4)
    assert mesh.area - 2 * mesh.volume - 140 == pytest.approx(20 * np.pi, rel=0.01)
    assert counts(account) == (0, 0)
    assert f"the {'2D medium' if periodic else 'slice'} becomes a plate" in account


def faulty_part():
    """A block with two cavities, one of which holds an island, and two more loose pieces."""
    medium = np.zeros((9, 9, 14), np.uint8)
    medium[:, :, :9] = 1
    medium[2:5, 2:5, 2:5] = medium[7, 7, 7] = medium[0, 0, 3] = 0
    medium[3, 3, 3] = medium[4, 4, 11] = 1
    # This one touches the block across the periodic face.
    medium[1:3, 1:3, 13] = 1
    return medium


@pytest.mark.parametrize("flags", [[], ["--smooth"]])
def test_the_command_counts_faults_and_removes_loose_pieces(here, capsys, flags):
    export(faulty_part(), "m.npy", periodic=True, voxel_size="0.5mm")
    assert main(["export", "m.npy", "-o", "all.stl", *flags]) == 0
    said = capsys.readouterr().out
    assert counts(said) == (3, 2) and "in metres" in said
    assert main(["export", "m.npy", "-o", "one.stl", "--connected", "--unit", "mm", *flags]) == 0
    said = capsys.readouterr().out
    assert counts(said) == (0, 2) and "no longer periodic" in said
    assert "removed 3 loose pieces, 0.85 % of the solid" in said
    assert "raises the permeability" in said and "--sides mirror" in said
    assert f"from {1 - 706 / 1134:.4f} to {1 - 700 / 1134:.4f}" in said
    mesh = trimesh.load_mesh("one.stl")
    assert np.sum(shells(mesh) > 0) == 1 and mesh.volume == pytest.approx(700 / 8, rel=1e-3)
    assert b"in millimetres" in (here / "one.stl").read_bytes()[:80]


@settings(max_examples=40)
@given(MEDIA, st.booleans())
def test_the_main_piece_is_one_piece(tmp_path_factory, medium, is_smooth):
    folder = tmp_path_factory.getbasetemp()
    whole, account = mesh_of(medium, folder, smooth=is_smooth)
    assert counts(account)[0] == np.sum(shells(whole) > 0) - 1
    mesh, account = mesh_of(medium, folder, smooth=is_smooth, connected=True, periodic=True)
    assert np.sum(shells(mesh) > 0) == 1 and counts(account)[0] == 0


def test_the_main_piece_as_voxels_is_periodic_only_if_the_faces_are_untouched(here):
    medium = faulty_part()
    for periodic in (False, True):
        export(medium, "m.npy", connected=True, periodic=True, force=True)
        sample = read_sample("m.npy")
        assert (sample.medium.sum(), sample.periodic) == (700, periodic)
        medium[..., 13] = 0
    with pytest.warns(HpcmediaWarning, match="main piece is only 25 %"):
        export(np.eye(4, dtype=np.uint8), "dust.npy", connected=True)


@pytest.mark.parametrize("is_smooth", [False, True])
def test_no_solid_gives_no_triangles(here, is_smooth):
    account = export(np.zeros((3, 3, 3), np.uint8), "m.stl", pore=0, smooth=is_smooth)
    assert " 0 triangles" in account and (here / "m.stl").stat().st_size == 84


def test_short_memory_refuses_smoothing_but_not_the_stepped_mesh(here, monkeypatch):
    medium = faulty_part()
    for module in (limits, part):
        monkeypatch.setattr(module, "free_memory", lambda sharers=1: 5 * medium.size)
    for option in ("smooth", "connected"):
        with pytest.raises(InputError, match="GB of memory"):
            export(medium, "m.stl", **{option: True})
    assert list(here.iterdir()) == []
    assert "too little memory to count" in export(medium, "m.stl")


def test_smoothing_keeps_a_piece_that_touches_at_an_edge_and_a_trifle_gets_no_advice(here):
    medium = np.zeros((14, 14, 14), np.uint8)
    medium[:12, :12, :12] = medium[5, 12, 12] = 1
    stepped = export(medium, "m.tif", connected=True)
    assert "removed 1 loose piece" in stepped and "permeability" not in stepped
    assert "no loose piece" in export(medium, "m.stl", connected=True, smooth=True)
