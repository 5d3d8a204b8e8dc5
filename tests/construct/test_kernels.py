"""The kernels' ΔE against energies from a plain FFT."""

import numpy as np
import pytest
import support
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcmedia import Settings, construct
from hpcmedia.core.packing import pack, unpack
from hpcmedia.descriptors.isolation import count_faces, count_isolated
from hpcmedia.parallel.group import Group
from hpcmedia.parallel.slab import Slab
from hpcmedia.stages.annealing.annealer import Annealer
from hpcmedia.stages.annealing.moves import neighbour_swap_cost
from hpcmedia.stages.annealing.schedule import Step
from hpcmedia.stages.annealing.segments import lay_out
from hpcmedia.stages.reading import read


def tilted(kx, ky, kz):
    """Symmetric under k → −k, and under no single reflection."""
    return 0.3 / (1 + (kx + ky) ** 2 + 0.5 * (ky - 2 * kz) ** 2)


TARGETS = {
    "debye": {"model": "debye", "a": 0.7},
    "stealthy": {"model": "stealthy"},
    "debye by modes": {"model": "debye", "a": 0.7, "match": "modes"},
    "stealthy by modes": {"model": "stealthy", "match": "modes"},
    "tilted": {"target_vector": tilted},
}


def objective_of(name, size, kmax, weights="balanced"):
    reach = {"a": 2 * np.pi / kmax} if "stealthy" in name else {"kmax": kmax}
    return support.objective_of(**TARGETS[name] | reach, phi=0.3, size=size, weights=weights)


def anneal(annealer, objective, medium, step):
    bits = pack(medium)
    outcome = annealer.anneal(bits, read(objective, bits, Group()), 0, step)
    medium[...] = unpack(bits, len(medium))
    return outcome


def energy(name, objective, medium):
    """From the definitions in docs/method.md."""
    kz, ky, kx = support.modes(objective.size)
    k, achieved = np.sqrt(kx**2 + ky**2 + kz**2), support.spectral_density(medium)
    target = tilted(kx, ky, kz) if name == "tilted" else support.debye(k, 0.7, 0.3)
    inside = (k > 0) & (k <= objective.modes.kmax * (1 + 1e-12))
    if objective.terms.name == "modes":
        achieved, target, radius, counts = achieved[inside], target[inside], k[inside], 1
    else:
        achieved, target, radius = (
            support.shell_means(x, objective.modes.kmax) for x in (achieved, target, k)
        )
        counts = np.bincount(np.rint(k[inside] * objective.size / (2 * np.pi)).astype(int))[1:]
    if "stealthy" not in name:
        return np.sum((counts / target if objective.balanced else 1) * (achieved - target) ** 2)
    if not objective.balanced:
        return np.sum(achieved**2)
    return np.sum(counts * (1 + (0.7 * radius.max() / radius) ** 3) * achieved) / 0.21


@pytest.mark.parametrize("weights", ["balanced", "paper"])
@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=25)
@given(
    size=st.integers(4, 13),
    kmax=st.floats(1.6, np.pi) | st.just(np.pi),
    round_=st.integers(0, 2),
    lines=st.sampled_from([1, 2, 40]),
    heat=st.sampled_from([0.3, 1e9]),
    seed=st.integers(0, 999),
)
def test_the_swaps_cost_what_a_fresh_fft_says(name, weights, size, kmax, round_, lines, heat, seed):
    objective = objective_of(name, size, kmax, weights)
    medium = (np.random.default_rng(seed).random((size,) * 3) < 0.3).astype(np.uint8)
    annealer, ones, before = (
        Annealer(objective, Group(), seed),
        medium.sum(),
        energy(name, objective, medium),
    )
    annealer._lines = lines
    reading = read(objective, pack(medium), Group())
    assert reading.energy == pytest.approx(before, rel=1e-11)
    outcome = anneal(
        annealer, objective, medium, Step(round_, heat * neighbour_swap_cost(objective))
    )
    assert outcome.energy_change == pytest.approx(
        energy(name, objective, medium) - before, abs=1e-11 * before
    )
    assert medium.sum() == ones
    assert outcome.accepted > 0 or lines < 40 or heat < 1


@pytest.mark.parametrize("name", ["stealthy", "stealthy by modes"])
@pytest.mark.parametrize(("size", "round_"), [(16, 0), (21, 1), (32, 2)])
def test_polishing_costs_what_a_fresh_fft_says(name, size, round_):
    objective = objective_of(name, size, 1.0)
    start = Settings(model="stealthy", a=2 * np.pi, phi=0.3, size=size, seed=1, rounds=0)
    medium, annealer = construct(start).medium, Annealer(objective, Group(), 1)
    before, isolated = (
        energy(name, objective, medium),
        count_isolated(Slab.whole(pack(medium)), len(medium)),
    )
    step = Step(round_, 0.1 * neighbour_swap_cost(objective), interfacial=True, polish=True)
    outcome = anneal(annealer, objective, medium, step)
    assert outcome.accepted > 50
    assert outcome.energy_change == pytest.approx(
        energy(name, objective, medium) - before, abs=1e-10 * before
    )
    assert medium.sum() == objective.target.ones
    assert count_isolated(Slab.whole(pack(medium)), len(medium)) <= isolated


@pytest.mark.parametrize("interfacial", [True, False])
def test_only_free_swaps_leave_isolated_voxels(interfacial):
    medium = np.zeros((16,) * 3, np.uint8)
    medium[2:12, 3:13, 4:14] = 1
    objective = objective_of("debye", 16, 2.0)
    annealer = Annealer(objective, Group(), 0)
    for round_ in range(3):
        outcome = anneal(annealer, objective, medium, Step(round_, 1e12, interfacial))
        assert outcome.accepted > 100
    assert (
        count_isolated(Slab.whole(pack(medium)), len(medium))
        == support.isolated_share(medium) * medium.size
    )
    assert (count_isolated(Slab.whole(pack(medium)), len(medium)) == 0) == interfacial


@given(shape=st.tuples(*[st.integers(2, 19)] * 3), seed=st.integers(0, 999))
def test_faces_and_isolated_voxels_of_any_box(shape, seed):
    medium = (np.random.default_rng(seed).random(shape) < 0.3).astype(np.uint8)
    voxels, faces = Slab.whole(pack(medium)), [medium != np.roll(medium, 1, a) for a in range(3)]
    assert count_faces(voxels, shape[2]) == np.sum(faces)
    assert count_isolated(voxels, shape[2]) == round(support.isolated_share(medium) * medium.size)


def test_the_quench_ends_once_it_is_well_within_the_tolerance():
    case = {"model": "debye", "a": 3, "phi": 0.5, "size": 64, "seed": 1}
    result = construct(case | {"tol": 0, "rounds": 6})
    errors = result.history.error[:, 0]
    first = np.flatnonzero(errors < 4e-5)[0]
    assert errors[first] > 2e-5 > errors[first + 1 :].min()


@pytest.mark.parametrize("ranks", [2, 3, 7])
def test_ranks_hold_whole_shells_in_even_shares(ranks):
    objective, shares = support.objective_of(model="stealthy", a=4, phi=0.5), []
    for rank in range(ranks):
        group = Group()
        group.rank, group.size = rank, ranks
        segments = lay_out(objective, group)
        shares.append((set(segments.shell[segments.own[:, 0]]), segments.stored.size))
    assert sorted(shell for shells, _ in shares for shell in shells) == list(range(32))
    loads = [load for _, load in shares]
    assert max(loads) < 1.03 * min(loads)
    assert sum(loads) < 1.1 * objective.modes.count
