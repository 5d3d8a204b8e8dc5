"""A model of one large box on many ranks, from the measured cost of each part on one."""

import math
import time

import numpy as np

import hpcmedia
from benchmarks.kernel import line_seconds
from benchmarks.measure import Bench, heading, row, seconds_of
from hpcmedia.io.hdf5 import RESULT
from hpcmedia.io.runs import schema, writing
from hpcmedia.objectives.evaluation import evaluate
from hpcmedia.parallel.layout import Layout
from hpcmedia.run import memory
from hpcmedia.run.new_run import new_run
from hpcmedia.stages.annealing.schedule import lines_per_round
from hpcmedia.stages.level_cut import LevelCut
from hpcmedia.stages.reading import read
from hpcmedia.stages.replicas import Replicas

# Assumed: a rank's share of a network, in bytes a second; a message's latency; and the steps of the
# level cut, with a margin over the 8 that 512³ takes.
_BANDWIDTH, _LATENCY, _STEPS = 0.5e9, 5e-6, 12


def _replicas(size: int) -> Replicas:
    settings = hpcmedia.Settings(model="debye", a=10, phi=0.5, size=size, seed=1)
    return Replicas(new_run(settings, 1).state, own=range(1))


def scaling_model(bench: Bench) -> None:
    """debye a = 10: costs at 512³ on one rank, and what they predict for 2048³"""
    small = _replicas(bench.size(512))
    stage, objective, state, group = LevelCut(small), small.objective, small.state, small.group
    first, step = seconds_of(stage.advance), seconds_of(stage.advance)
    while not stage.finished():
        stage.advance()
    voxels = state.media[0]
    reading = seconds_of(lambda: read(objective, voxels, group))
    check = seconds_of(lambda: evaluate(objective, voxels, group))
    state.stage = stage.save()
    contents, path = schema.contents_of(state, RESULT, group), bench.folder / "model.h5"
    write = seconds_of(lambda: writing.write(path, contents, small.world, list, path))
    copy = seconds_of(lambda: np.ascontiguousarray(voxels.swapaxes(0, 1)), 3)
    unshared = line_seconds(objective, voxels, passes=False)
    passing = max(line_seconds(objective, voxels) - unshared, 0)
    heading("drawing, s", "a step", "a reading", "the check", "writing", "pass, µs", "trials, µs")
    row(first - step, step, reading, check, write, 1e6 * passing, 1e6 * unshared)

    began = time.perf_counter()
    large = _replicas(bench.size(2048))
    tables, modes = time.perf_counter() - began, large.objective.modes
    size, waves = large.objective.size, len(modes.waves)
    volumes = (size / objective.size) ** 3
    fourier = volumes * math.log(size) / math.log(objective.size)
    lines = lines_per_round(large.objective)
    shared = fourier * (first + (_STEPS - 1) * step + 2 * reading + check) + volumes * write
    shared += lines * passing * modes.count / objective.modes.count
    # A line's response is a product of L × waves × shells, which every rank works out.
    trials = lines * unshared * size * waves**2 / (objective.size * len(objective.modes.waves) ** 2)
    # The field, its spectrum and the check are transposed once; the block's planes twice a step.
    transposed = 15 * size**3 + (8 * _STEPS + 16) * size * waves**2
    whole = tables + 3 * volumes * copy + size**3 / 8 / _BANDWIDTH + trials
    print()
    heading(
        f"ranks for {size}³", "shared, s", "messages, s", "on every rank, s", "all, s", "GB a rank"
    )
    for ranks in (64, 128, 256, 512, 1024):
        messages = transposed / ranks / _BANDWIDTH + (2 * _STEPS + 6) * ranks * _LATENCY
        messages += lines / 2 * (2 * 5 * waves**2 / _BANDWIDTH + math.log2(ranks) * _LATENCY)
        needed = memory.PROGRAM + memory.bytes_per_rank(large.state, Layout(ranks, 1))
        row(ranks, shared / ranks, messages, whole, shared / ranks + messages + whole, needed / 1e9)
