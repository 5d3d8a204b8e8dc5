"""The solvers without `solve` around them, and their check against the direct solutions."""

import direct_solvers
import numpy as np
from scipy import ndimage

from hpcmedia.parallel.slab import Slab
from hpcmedia.parallel.world import World
from hpcmedia.transport.solvers.driving import Experiment
from hpcmedia.transport.solvers.observer import Observer
from hpcmedia.transport.solvers.properties import Properties


def blobs(shape, porosity, width=1.5, seed=0):
    field = np.random.default_rng(seed).standard_normal(shape)
    field = ndimage.gaussian_filter(field, width, mode="wrap")
    return (field > np.quantile(field, porosity)).astype(np.uint8)


def solved(
    labels, kind, periodic=True, axes=None, tol=1e-3, world=None, phases=None, observer=None, **box
):
    """`kind` is "diffusion", "flow" or the conductivities. Labels above 1 are outside."""
    world, axes = world or World(), range(labels.ndim) if axes is None else axes
    experiment = Experiment(
        labels.shape, periodic, int(np.sum(labels <= 1)), axes, tol, world, **box
    )

    def turned(array):
        own = array[world.slab(len(array))].astype(np.uint8)
        return experiment.orientation.turned(Slab.even(own, len(array), world))

    properties, found = Properties(turned(labels), experiment), experiment.unsolved()
    if isinstance(kind, str):
        wanted = getattr(properties, kind)()
    else:
        wanted = properties.conduction(kind, None if phases is None else turned(phases))
    experiment.run(wanted, found, observer or Observer())
    return found


def values(found, name="value"):
    return np.array([getattr(each, name) for _, each in sorted(found.directions.items())])


def check_against_direct_solutions(seed, world=None):
    """Five labels, of which one insulates, in voxels of any shape, with every kind of side."""
    random = np.random.default_rng(seed)
    shape = random.permutation([5, 3, 1 + seed % 3])
    spacing = tuple(random.permutation([1, random.choice([1, 1.4, 5]), random.uniform(1, 5)]))
    medium, phases = random.random(shape) > 0.75, random.integers(0, 5, shape)
    sigma = random.permutation([0, *10 ** random.uniform(-3, 3, 4)])
    if 1 in shape:
        # The solvers then get a picture, with one axis less.
        order = np.argsort(shape == 1, kind="stable")
        medium, phases = medium.transpose(order), phases.transpose(order)
    dimensions = 2 if medium.shape[2] == 1 else 3
    if dimensions == 2:
        spacing = (*np.divide(spacing[:2], min(spacing[:2])), 1)
    own = (..., 0) if dimensions == 2 else ...

    def check(kind, exact, periodic, **options):
        options |= {"spacing": spacing[:dimensions], "phases": phases[own], "world": world}
        found = solved(medium[own], kind, periodic, tol=1e-9, **options)
        exact, least = exact[:dimensions, :dimensions], 1e-9 * exact.max() + 1e-12
        np.testing.assert_allclose(values(found), np.diag(exact), rtol=2e-6, atol=least)
        if periodic:
            np.testing.assert_allclose(found.tensor, exact, atol=1e3 * least)

    for periodic in (True, False):
        for kind, field in (("diffusion", 1.0 * ~medium), (sigma, sigma[phases])):
            exact = [direct_solvers.conduction(field, axis, periodic, spacing) for axis in range(3)]
            check(kind, np.array(exact), periodic)
    check("flow", direct_solvers.periodic_flow(~medium, spacing), True)
    check(
        "flow", np.diag(direct_solvers.flow_between_mirrors(~medium, spacing)), False, mirror=True
    )
    if dimensions == 3:
        walled = [direct_solvers.flow_through(~medium, axis, spacing) for axis in range(3)]
        check("flow", np.diag(walled), False)


def check_iterations(spacing, world=None):
    """At most twice those of two phases in cubes between walls, in the same pattern of voxels."""
    medium = blobs((28, 24, 20), 0.4)
    phases = medium * (1 + blobs(medium.shape, 0.5, seed=1) + blobs(medium.shape, 0.7, seed=2))

    def steps(kind, **options):
        return values(solved(medium, kind, False, tol=1e-4, world=world, **options), "iterations")

    for plain, kind, options in [
        ("diffusion", "diffusion", {}),
        ((1, 1e-4), (1, 1e-4, 0, 1e-2), {"phases": phases}),
        ("flow", "flow", {"mirror": True}),
    ]:
        assert np.all(steps(kind, spacing=spacing, **options) <= 2 * steps(plain))
