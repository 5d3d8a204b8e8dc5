"""The example notebook, and the showing of figures, in a real kernel."""

import base64
import io

import nbclient
import nbformat
import numpy as np
import pytest
import support
import trimesh
from PIL import Image

PATH = support.PROJECT / "examples/filter.ipynb"
# Each with the number of pictures that it must show.
WAYS_TO_PLOT = {
    "hpcmedia.plot(eye, pore=1)": 1,
    "figure = hpcmedia.plot(eye, pore=1)": 1,
    "for pore in (0, 1):\n    hpcmedia.plot(eye, pore=pore)": 2,
    "figure = hpcmedia.plot(eye, 'eye.png', pore=1)": 0,
}


def pictures(cell):
    shown = (each.get("data", {}).get("image/png") for each in cell.outputs)
    return [np.asarray(Image.open(io.BytesIO(base64.b64decode(each)))) for each in shown if each]


def test_the_notebook_is_kept_without_outputs():
    assert not any(cell.get("outputs") for cell in nbformat.read(PATH, 4).cells)


def test_the_notebook_runs_and_shows_each_picture_once(wheel, here):
    notebook, code = nbformat.read(PATH, 4), nbformat.v4.new_code_cell
    own = [cell for cell in notebook.cells if cell.cell_type == "code"]
    # The notebook's last cell starts pyplot, which changes how a kernel shows figures.
    fresh, later = list(map(code, WAYS_TO_PLOT)), list(map(code, WAYS_TO_PLOT))[:2]
    opening = code("import hpcmedia, numpy\neye = numpy.eye(8)")
    check = code("print(*table.filter(like='darcy').mean(axis=1), 1e3 * 48 * found['voxel_size'])")
    notebook.cells = [opening, *fresh, *notebook.cells, check, *later]
    nbclient.NotebookClient(notebook, timeout=support.TIMEOUT).execute(env=wheel.variables())

    assert [len(pictures(cell)) for cell in fresh + later] == [*WAYS_TO_PLOT.values(), 1, 1]
    assert [len(pictures(cell)) for cell in own] == [0, 1, 0, 0, 1, 0, 1]
    assert all(each[..., :3].std() > 20 for cell in own for each in pictures(cell))
    texts = [[o["data"]["text/plain"] for o in cell.outputs if "data" in o] for cell in own]
    assert "2000 darcy" in texts[0][0] and len(texts[0][0].splitlines()) < 20
    assert "mean of 3 samples" in texts[2][0] and len(texts[2][0].splitlines()) < 50
    assert "<table" in own[3].outputs[0]["data"]["text/html"]

    designed, *others, side = map(float, check.outputs[0]["text"].split())
    assert (designed, others) == (pytest.approx(2000, rel=0.03), pytest.approx([2000] * 2, rel=0.3))
    mesh = trimesh.load("filter.stl")
    assert mesh.is_watertight
    assert mesh.volume == pytest.approx(0.4 * side**3, rel=0.02)
