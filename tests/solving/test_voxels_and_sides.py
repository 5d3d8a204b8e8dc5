"""Voxels that are not cubes, a conductivity for each label, and mirrors for sides."""

import experiments
import pytest

from hpcmedia.transport.multigrid import chunks, cycle

pytestmark = pytest.mark.usefixtures("compiled")


@pytest.mark.parametrize("seed", range(9))
def test_small_random_media_agree_with_a_direct_solution(seed, monkeypatch):
    if seed % 2:
        # Even these boxes then have several tiles, chunks and levels.
        monkeypatch.setattr(chunks, "LEAST_NODES", 4)
        monkeypatch.setattr(cycle, "DIRECT_NODES", 4)
    experiments.check_against_direct_solutions(seed)
