"""Starting real processes, and answers worked out without the package."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

PROJECT = Path(__file__).parent.parent
TIMEOUT = 180
PAPER_MODELS = ("debye", "hyperuniform", "antihyperuniform")


def require(present, what):
    """CI sets the variable, and there nothing may be left out."""
    if not present:
        strict = os.environ.get("HPCMEDIA_TEST_EVERYTHING")
        (pytest.fail if strict else pytest.skip)(f"needs {what}")


def words(line):
    return shlex.split(line) if isinstance(line, str) else list(map(str, line))


@contextlib.contextmanager
def keeping_signal_handlers():
    kept = {
        n: signal.getsignal(n)
        for n in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP)
    }
    try:
        yield
    finally:
        for number, handler in kept.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def public_folder():
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        yield Path(name)


@dataclass(frozen=True)
class Environment:
    python: Path
    mpiexec: str | None

    def variables(self):
        # The test environment's own mpiexec must not hide that of another environment.
        others = [each for each in os.get_exec_path() if Path(each) != Path(sys.executable).parent]
        return dict(os.environ) | {
            "PATH": os.pathsep.join([str(self.python.parent), *others]),
            "PYTHONPATH": str(PROJECT),
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1",
            "OMPI_MCA_mpi_yield_when_idle": "1",
            "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        }

    def launcher(self, ranks):
        return [self.mpiexec, "-n", str(ranks)]

    def start(self, line, ranks=None, program=("-m", "hpcmedia"), **options):
        require(ranks is None or self.mpiexec, "mpiexec")
        launcher = [] if ranks is None else self.launcher(ranks)
        return subprocess.Popen(
            [*launcher, str(self.python), *program, *words(line)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **{"env": self.variables()} | options,
        )

    def run(self, line, ranks=None, **options):
        return finish(self.start(line, ranks, **options))


def wheel_environment():
    python = Path(sys.executable)
    return Environment(
        python, shutil.which("mpiexec", path=f"{python.parent}{os.pathsep}{os.environ['PATH']}")
    )


def parallel_environment():
    folder = Path(os.environ.get("HPCMEDIA_PARALLEL_ENV", PROJECT / ".venv-parallel"))
    require((folder / "bin/python").exists(), "tools/build_parallel_h5py.sh .venv-parallel")
    return Environment(
        folder / "bin/python", shutil.which("mpiexec.openmpi") or shutil.which("mpiexec")
    )


def finish(process, timeout=TIMEOUT):
    """The exit status and all output."""
    try:
        output, _ = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        kill(process)
        pytest.fail(f"{process.args} hung:\n{process.communicate()[0]}")
    assert "Traceback" not in output, output
    return process.returncode, output


def kill(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        family = [
            *psutil.Process(process.pid).children(recursive=True),
            psutil.Process(process.pid),
        ]
        for member in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()


def ranks_of(process):
    """The Python processes of a run, with or without a launcher."""
    root = psutil.Process(process.pid)
    return [each for each in (root, *root.children(recursive=True)) if "python" in each.name()]


def wait_until(condition, what, pause=0.005, timeout=TIMEOUT):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)


def datasets(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, node: (
                found.update({name: node[()]}) if isinstance(node, h5py.Dataset) else None
            )
        )
    return found


def assert_same_run(path, other):
    """Medium, history, ladder and every replica, bit for bit."""
    ours, theirs = datasets(path), datasets(other)
    assert ours.keys() == theirs.keys()
    for name, values in ours.items():
        assert values.tobytes() == theirs[name].tobytes(), name


def modes(size):
    """kz, ky and kx of the full FFT."""
    return np.meshgrid(*[2 * np.pi * np.fft.fftfreq(size)] * 3, indexing="ij")


def spectral_density(media):
    """χ̃ by its definition, over the last three axes."""
    size = media.shape[-1]
    form = np.prod([np.sinc(k / (2 * np.pi)) for k in modes(size)], axis=0)
    return form**2 * np.abs(np.fft.fftn(media, axes=(-3, -2, -1))) ** 2 / size**3


def shell_means(values, kmax):
    """Means over the constrained modes of each shell, of values on the last three axes."""
    size = values.shape[-1]
    k = np.linalg.norm(modes(size), axis=0)
    shells = np.where(k <= kmax * (1 + 1e-12), np.rint(k * size / (2 * np.pi)), 0)
    return np.stack([values[..., shells == s].mean(axis=-1) for s in np.unique(shells)[1:]], -1)


def debye(k, a, phi):
    return phi * (1 - phi) * 8 * np.pi * a**3 / (1 + (k * a) ** 2) ** 2


def error_against(medium, density, kmax):
    k = np.linalg.norm(modes(len(medium)), axis=0)
    target = shell_means(density(np.maximum(k, 1e-9)), kmax)
    return np.sqrt(np.mean((shell_means(spectral_density(medium), kmax) / target - 1) ** 2))


def isolated_share(medium):
    unlike = [medium != np.roll(medium, step, axis) for axis in range(3) for step in (1, -1)]
    return np.all(unlike, axis=0).mean()


def objective_of(**settings):
    """The package's own objective, for tests of its parts."""
    from hpcmedia import Settings
    from hpcmedia.objectives.objective import objective_for
    from hpcmedia.targets.building import build_target

    given = Settings(**settings)
    return objective_for(build_target(given)[0], given.match, given.weights)
