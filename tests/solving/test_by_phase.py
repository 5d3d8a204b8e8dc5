"""Values that name their phase."""

import pytest

from hpcmedia import InputError
from hpcmedia.core.by_phase import solid_and_pore


@pytest.mark.parametrize(
    "given",
    [
        "solid=4,pore=1",
        " Pores = 1, SOLID=4,",
        ["pore=1", "solid=4"],
        {"pore": "1", "solid": "4"},
    ],
)
def test_the_names_decide_and_not_the_order(given):
    assert solid_and_pore("--flag", given) == ("4", "1")


@pytest.mark.parametrize("given", ["4,1", (4, 1), ["4", "1"], 4])
def test_plain_values_are_left_to_the_caller(given):
    assert solid_and_pore("--flag", given) is None


@pytest.mark.parametrize(
    "given", ["solid=4", "solid=4,1", "solid=4,solid=1", "solid=4,air=1", "solid=,pore=1", {}]
)
def test_a_phase_that_is_missing_or_unknown_is_refused(given):
    with pytest.raises(InputError, match=r"--flag .* solid=4,pore=1"):
        solid_and_pore("--flag", given)
