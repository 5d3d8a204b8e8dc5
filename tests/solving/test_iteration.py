"""The equations themselves: threads, ranks, stopping and going on, and what a cycle must be."""

from pathlib import Path

import direct_solvers
import numpy as np
import pytest
from scipy import ndimage

import hpcmedia
from hpcmedia.parallel import threads
from hpcmedia.parallel.slab import Slab
from hpcmedia.transport.multigrid import chunks
from hpcmedia.transport.solvers import lattice
from hpcmedia.transport.solvers.conduction import Conduction
from hpcmedia.transport.solvers.krylov import Stopping
from hpcmedia.transport.solvers.stokes import Stokes


def largest_pore(shape, porosity, width):
    field = ndimage.gaussian_filter(np.random.default_rng(2).standard_normal(shape), width)
    labels, _ = ndimage.label(field < np.quantile(field, porosity))
    return Slab.whole(labels == 1 + np.bincount(labels.ravel())[1:].argmax())


def test_threads_give_the_same_bits_and_the_value_of_a_repeated_cell():
    cell = np.random.default_rng(4).random((7, 6, 5)) > 0.7
    medium = np.tile(cell, (9, 8, 9))
    assert np.sum(~medium) > 5 * chunks.LEAST_NODES
    options = {"axis": "y", "conductivity": (1, 9), "tol": 1e-6, "fields": True}
    one, *others = (hpcmedia.solve(medium, threads=count, **options) for count in (1, 2, 3))
    for name, exact in {
        "diffusivity": direct_solvers.conduction(1.0 * ~cell, 1, True)[1],
        "conductivity": direct_solvers.conduction(1.0 + 8 * cell, 1, True)[1],
        "permeability": direct_solvers.periodic_flow(~cell)[1, 1],
    }.items():
        assert one[name]["y"] == pytest.approx(exact, rel=1e-6)
    for other in others:
        np.testing.assert_equal(dict(other), dict(one))


@pytest.mark.parametrize("equations", [Conduction, Stokes])
@pytest.mark.parametrize("held", [None, 0, 2])
def test_the_order_in_which_threads_take_their_work_changes_no_bit(equations, held, monkeypatch):
    """A race shows only now and then, but work that depends on other work shows here each time."""
    monkeypatch.setattr(chunks, "LEAST_NODES", 8)
    pores, found = largest_pore((27, 19, 9), 0.45, 0.6), []
    for step in (1, -1):

        def each(function, items, step=step):
            return [function(item) for item in list(items)[::step]][::step]

        monkeypatch.setattr(threads, "each", each)
        system = equations(pores, (held is None,) * 3, held)
        one, other, first, second = np.zeros((4, system.length), np.float32)
        system.residual(held or 0, np.random.default_rng(0).random(system.length), one)
        system.residual(held or 0, np.random.default_rng(1).random(system.length), other)
        system.precondition(one, first)
        system.precondition(other, second)
        found.append(first)
    np.testing.assert_array_equal(*found)
    # Krylov methods need the cycle to be symmetric and positive.
    assert one @ second == pytest.approx(other @ first, abs=1e-4 * float(one @ first))


class Stop(Exception):
    pass


@pytest.mark.parametrize("equations", [Conduction, Stokes])
def test_the_error_bound_holds_when_another_preconditioner_goes_on(equations, monkeypatch):
    """So it is after a change in the number of ranks. Here the tiles change, every third step."""
    pores, systems = largest_pore((30, 26, 22), 0.36, 0), []
    for nodes in (8, 10**6):
        monkeypatch.setattr(chunks, "LEAST_NODES", nodes)
        systems.append(equations(pores, (False,) * 3, 0))
    _, exact = systems[0].solve(0, Stopping(1e-10))

    def pause(x):
        if stopping.iterations % 3 == 0:
            raise Stop(
                {name: s.like(s.values.copy()) for name, s in system.storage.stored(x).items()}
            )

    state, start = Stopping(1).state(), None
    for leg in range(100):
        system, stopping = systems[leg % 2], Stopping(1e-4, pause=pause)
        stopping.restore(state)
        try:
            _, value = system.solve(0, stopping, start and system.storage.restored(start))
            break
        except Stop as stop:
            state, (start,) = stopping.state(), stop.args
    assert 1 < leg < 99
    assert abs(value / exact - 1) <= stopping.error <= 1e-4


def test_a_thin_open_sample_takes_no_more_steps_than_a_thick_one():
    """Its inlet and outlet are walls to two components of the velocity, but not to the third."""
    hole = np.hypot(*np.ogrid[-30:31, -33:34]) > 29
    thin, thick = (
        hpcmedia.solve(np.tile(hole, (n, 1, 1)), property="flow", axis="z", periodic=False)
        for n in (4, 32)
    )
    assert thin["permeability"]["z"] == pytest.approx(thick["permeability"]["z"], rel=2e-3)
    assert thin["iterations"]["permeability"]["z"] <= thick["iterations"]["permeability"]["z"] + 3


def test_more_voxels_than_a_rank_can_number_are_refused(monkeypatch):
    monkeypatch.setattr(lattice, "MOST_NODES", 50)
    with pytest.raises(hpcmedia.InputError, match=r"120 conducting voxels.* at least 3 ranks"):
        hpcmedia.solve(np.arange(240).reshape(5, 6, 8) % 8 < 4, property="diffusion")


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.mpio
def test_coarse_levels_move_onto_fewer_ranks(parallel):
    script = Path(__file__).with_name("on_five_ranks.py")
    status, output = parallel.run("", 5, program=("-m", "mpi4py", str(script)))
    assert (status, output.count("agreed")) == (0, 3), output
