"""Run under mpiexec: noise shaping on every number of these ranks, against one rank alone."""

import contextlib

import numpy as np
from mpi4py import MPI

from hpcmedia.parallel import threads
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.mpi_group import MpiGroup
from hpcmedia.stages.noise_shaping import disc, orientation, view
from hpcmedia.stages.noise_shaping.order import side_of
from hpcmedia.stages.noise_shaping.recipe import Recipe
from hpcmedia.stages.noise_shaping.shaper import NoiseShaper

# These small planes are then cut up as large ones are.
view._STRIP_WORK, disc._ROW_VALUES, disc._COLUMN_VALUES = 1, 1000, 200
# Along the shortest side, so that ranks outnumber the planes.
orientation.sweep_axis = lambda *_: 0
WORLD = MPI.COMM_WORLD


@contextlib.contextmanager
def first(ranks):
    """The group of so many ranks and this rank's half of it, or None for the others."""
    if ranks == 1:
        yield None if WORLD.rank else (Group(), Group())
        return
    group = MpiGroup(comm := WORLD.Split(ranks > WORLD.rank))
    half = MpiGroup(comm.Split(side_of(group)))
    yield (group, half) if ranks > WORLD.rank else None


def build(shape, lengths, legs):
    """Each leg has its ranks and threads, and takes the state of the one before."""
    recipe = Recipe(**vars(Recipe.of(lengths, 0.4, 1)) | {"guide_steps": 2, "last_sweeps": 4})
    ones, state, medium = round(0.4 * np.prod(shape)), None, None
    for number, (ranks, count) in enumerate(legs, 1):
        with first(ranks) as groups, threads.using(count):
            if groups:
                group, half = groups
                shaper = NoiseShaper(shape, ones, lengths, np.random.default_rng(1), group, recipe)
                divided = shaper.divided()
                if state:
                    own = {name: state[1][name][group.slab(n)] for name, n in divided.items()}
                    shaper.restore(state[0], state[1] | own)
                shaper.advance(half, 10**9 if number == len(legs) else 4 * np.prod(shape))
                arrays = shaper.arrays()
                whole = {name: group.joined(arrays[name], n) for name, n in divided.items()}
                state = shaper.counters(), arrays | whole
                slab = shaper.medium() if shaper.finished else shaper.draft()
                medium = group.joined(slab, shape[0])
        state, medium = WORLD.bcast((state, medium))
    assert np.unpackbits(medium).sum() == ones
    return medium


for shape, lengths in [((24, 66, 71), (5.0, 4.5, 4.0)), ((4, 65, 19), (4.0, 5.0, 3.0))]:
    alone = build(shape, lengths, [(1, 1)])
    for legs in [[(2, 1)], [(3, 2)], [(WORLD.size, 1), (1, 3), (2, 2), (WORLD.size, 1)]]:
        assert np.array_equal(build(shape, lengths, legs), alone), (shape, legs)
if not WORLD.rank:
    print("all alike")
