import json
from pathlib import Path

import hypothesis
import pytest
import support

import hpcmedia
from hpcmedia.cli.main import main

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """A test that starts other processes needs every kernel, and compiling them all is slow."""
    for item in items:
        if {"compiled", "build"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def reference():
    """From tools/reference_values.py; every block has its definition."""
    return json.loads((Path(__file__).parent / "reference.json").read_text())


@pytest.fixture(scope="session")
def compiled():
    """Fills numba's cache, so that ranks under test need not wait for the compiler."""
    hpcmedia.doctor(compile=True)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(here, capsys, monkeypatch):
    """Runs a command line in this process; gives its status and all that it printed."""
    for library in ("OPENBLAS", "MKL"):
        monkeypatch.setenv(f"{library}_NUM_THREADS", "1")

    def run(line):
        with support.keeping_signal_handlers():
            try:
                status = main(support.words(line))
            except SystemExit as end:
                status = end.code
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
def wheel(here, compiled):
    """This environment: the ordinary h5py wheel, and its own mpiexec."""
    return support.wheel_environment()


@pytest.fixture
def parallel(here, compiled):
    """The environment with an MPI build of h5py."""
    return support.parallel_environment()


@pytest.fixture(params=["wheel", pytest.param("parallel", marks=pytest.mark.mpio)])
def build(request):
    return request.getfixturevalue(request.param)
