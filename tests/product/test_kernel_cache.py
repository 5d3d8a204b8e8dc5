"""A cached kernel is used while it is right, and never after."""

import pytest

FILES = {
    "__init__": "",
    "constants": "FACTOR = 2\n",
    "helpers": """
from demo.constants import FACTOR
from hpcmedia.core.compiling import helper
@helper
def scaled(x): return FACTOR * x
def offset(state): pass
""",
    "kernels": """
from demo import helpers
from hpcmedia.core.compiling import kernel
@kernel
def answer(state): return helpers.scaled(state.x) + helpers.offset(state)
""",
    "states": """
from typing import NamedTuple
from demo.helpers import offset
from hpcmedia.core.compiling import implements
class State(NamedTuple):
    x: int
@implements(offset, State)
def _offset(state): return 100
""",
}
CALL = (
    "from demo.kernels import answer; from demo.states import State; "
    "print(answer(State(5)), 'loaded' if answer.stats.cache_hits else 'compiled')"
)


@pytest.mark.slow
def test_edits_and_damage_mean_compiling_again(wheel, here):
    (here / "demo").mkdir()
    for name, text in FILES.items():
        (here / f"demo/{name}.py").write_text(text)

    def call():
        return wheel.run("", program=["-B", "-c", CALL])[1].strip()

    assert [call(), call()] == ["110 compiled", "110 loaded"]
    (here / "demo/constants.py").write_text("FACTOR = 3\n")
    assert call() == "115 compiled"
    (here / "demo/states.py").write_text(FILES["states"].replace("100", "200"))
    assert call() == "215 compiled"
    (cached,) = here.rglob("*.kernel")
    sound = cached.read_bytes()
    for damaged in (b"", sound[:2000] + bytes(8) + sound[2008:]):
        cached.write_bytes(damaged)
        assert call() == "215 compiled"
    assert call() == "215 loaded"


@pytest.mark.slow
def test_doctor_compiles_every_kernel_that_a_run_needs(wheel, here):
    cold = wheel.variables() | {"NUMBA_CACHE_DIR": str(here / "cache")}
    assert wheel.run("doctor --compile", env=cold)[0] == 0
    compiled = set(here.rglob("*.kernel"))
    for case in ("debye --a 2", "stealthy --a 6 --tol 0 --rounds 26", "stealthy --a 4 5 6"):
        wheel.run(f"construct --model {case} --phi 0.4 --size 24 -o out.h5 --force", env=cold)
    assert set(here.rglob("*.kernel")) == compiled != set()
