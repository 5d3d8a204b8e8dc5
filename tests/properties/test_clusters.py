import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from hpcmedia.descriptors.clusters import find_clusters


def path(shape, moves):
    """The voxels visited from the origin; capitals step backwards."""
    phase, at = np.zeros(shape, dtype=bool), np.zeros(3, dtype=int)
    phase[0, 0, 0] = True
    for move in moves:
        at["zyx".index(move.lower())] += 1 if move.islower() else -1
        phase[tuple(at % shape)] = True
    return phase


def test_a_rod_percolates_along_itself_unless_broken():
    rod = path((4, 5, 6), "x" * 5)
    assert find_clusters(rod, True).percolates == (False, False, True)
    rod[0, 0, 3] = False
    assert (find_clusters(rod, True).count, find_clusters(rod, False).count) == (1, 2)
    assert not any(find_clusters(rod, True).percolates)


def test_spanning_the_box_is_not_joining_the_next_image():
    crooked = path((6, 6, 6), "xxyyxxx")
    assert find_clusters(crooked, False).percolates == (False, False, True)
    assert not any(find_clusters(crooked, True).percolates)


def test_a_closed_loop_through_the_faces_does_not_percolate():
    found = find_clusters(path((6, 6, 6), "XXYYxxyy"), True)
    assert (found.count, found.percolating_fraction) == (1, 0)


def test_a_helix_that_closes_after_two_boxes():
    helix = path((4, 8, 6), "xxxyyxxxyy" * 2)
    assert find_clusters(helix, True).percolates == (False, True, True)


def test_corners_do_not_connect():
    assert find_clusters(np.indices((4, 4, 4)).sum(axis=0) % 2 == 0, True).count == 32


def periodic_labels(phase):
    index = np.arange(phase.size).reshape(phase.shape)
    bonds = [
        (index[m], np.roll(index, 1, a)[m])
        for a in range(3)
        for m in [phase & np.roll(phase, 1, a)]
    ]
    rows, columns = np.concatenate(bonds, axis=1)
    graph = sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(phase.size,) * 2)
    return sparse.csgraph.connected_components(graph, directed=False)[1][phase.ravel()]


@given(st.tuples(*[st.integers(2, 8)] * 3), st.floats(0.2, 0.5), st.integers(0, 10**6))
@settings(max_examples=100)
def test_against_a_graph_search(shape, fraction, seed):
    """Seven boxes in a row hold seven copies of a cluster, unless it winds that way."""
    phase = np.random.default_rng(seed).random(shape) < fraction
    phase[0, 0, 0] = True
    found = find_clusters(phase, True)
    _, sizes = np.unique(periodic_labels(phase), return_counts=True)
    assert (found.count, found.largest_fraction) == (len(sizes), sizes.max() / sizes.sum())
    for axis in range(3):
        copies = len(set(periodic_labels(np.concatenate([phase] * 7, axis))))
        assert found.percolates[axis] == (copies < 7 * found.count)
