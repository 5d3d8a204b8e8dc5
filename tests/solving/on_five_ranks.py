"""The divided equations against the serial ones. Five ranks pair off into three, two and one."""

import numpy as np
from mpi4py import MPI
from scipy import ndimage

from hpcmedia.parallel.launcher import world_of
from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.multigrid import cycle
from hpcmedia.transport.solvers.conduction import Conduction
from hpcmedia.transport.solvers.krylov import Stopping
from hpcmedia.transport.solvers.stokes import Stokes

WORLD = world_of(MPI.COMM_WORLD)
# Only the slabs' thickness then decides, so that levels are swept on three ranks and on two.
cycle.FEW_NODES = 20


def lopsided(slab):
    """The first and the fourth rank have nothing."""
    cuts = [0, 0, slab.length // 7, slab.length - 1, slab.length - 1, slab.length]
    return slab.moved_to(range(*cuts[WORLD.rank : WORLD.rank + 2]))


field = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal((17, 26, 22)), 1.0)
labels, _ = ndimage.label(field < np.quantile(field, 0.6))
pores = labels == 1 + np.bincount(labels.ravel())[1:].argmax()
own = lopsided(Slab.even(pores[WORLD.slab(len(pores))], len(pores), WORLD))
for equations, held in [(Conduction, None), (Stokes, 0), (Conduction, 1)]:
    axis, periodic = held or 0, (held is None,) * 3
    alone, divided = (equations(each, periodic, held) for each in (Slab.whole(pores), own))
    serial, parallel = Stopping(1e-6), Stopping(1e-6)
    (x, exact), (y, value) = alone.solve(axis, serial), divided.solve(axis, parallel)
    np.testing.assert_allclose(value, exact, rtol=1e-6)
    assert parallel.iterations <= serial.iterations + 3

    # The serial unknowns, divided in yet another way, must give the serial fields.
    stored = {
        name: lopsided(Slab.even(whole.values[WORLD.slab(whole.length)], whole.length, WORLD))
        for name, whole in alone.storage.stored(x).items()
    }
    fields = zip(
        alone.fields(axis, x), divided.fields(axis, divided.storage.restored(stored)), strict=True
    )
    for whole, part in fields:
        np.testing.assert_array_equal(part.values, whole.values[part.planes])
    if WORLD.rank == 0:
        print("agreed", flush=True)
