"""What test_hosts.py has two ranks do, one on each host. The argument names the function."""

import contextlib
import json
import os
import signal
import socket
import sys
import time
import warnings
from pathlib import Path

import hpcmedia
from hpcmedia.api.starting import joined
from hpcmedia.parallel import launcher

SMALL = {"model": "debye", "a": 2, "phi": 0.4, "size": 16, "tol": 0.05}
MEDIA = {
    "debye": {"model": "debye", "a": 2, "size": 21, "tol": 0, "rounds": 3},
    "shaped": {"model": "stealthy", "a": 4, "size": 32, "start": "shaping", "rounds": 1},
}
ONE_REPLICA = {"phi": 0.4, "seed": 3, "replicas": 1}
TWIN = {"target_image": "scan.npy", "size": 16, "match": "structure", "rounds": 1}
WAVE = {"permittivity": (4, 1)}


def refusal(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords, comm="auto")
    except hpcmedia.InputError as error:
        return str(error)
    return None


def noting_calls(module, name, calls):
    original = getattr(module, name)

    def noted(*arguments, **keywords):
        calls.append(name)
        return original(*arguments, **keywords)

    setattr(module, name, noted)


def work():
    """Each host reports what it saw. `own` is another folder on south."""
    from hpcmedia.api import analysis, precompiling
    from hpcmedia.targets import image

    warnings.simplefilter("ignore", hpcmedia.HpcmediaWarning)
    seen = {"measured": [], "analyzed": []}
    for name, case in MEDIA.items():
        for threads in (1, 2):
            hpcmedia.construct(
                case | ONE_REPLICA, f"{name}{threads}.h5", threads=threads, comm="auto"
            )
    hpcmedia.ensemble(SMALL, "m_{seed}.h5", samples=5, comm="auto")
    seen["solution"] = hpcmedia.solve("scan.npy", "fields.vti", axis="z", tol=1e-6, comm="auto")

    with joined("auto", listening=False) as (world, _), world.queue() as queue:
        # Rank 0 is in a round that lasts until the other rank has had its numbers.
        if world.rank:
            seen["numbers"] = [queue.take() for _ in range(3)]
            Path("served").touch()
        while not Path("served").exists():
            time.sleep(0.01)

    noting_calls(image, "from_settings", seen["measured"])
    for _ in ("anew", "finished"):
        hpcmedia.ensemble(TWIN, "twin_{seed}.h5", samples=2, comm="auto")

    noting_calls(analysis, "analyze_sample", seen["analyzed"])
    seen["shared"] = hpcmedia.analyze(["debye1.h5", "m_1.h5"], **WAVE, comm="auto")
    seen["unshared"] = hpcmedia.analyze(["scan.npy", "own/m.h5"], comm="auto")
    seen["own solution"] = hpcmedia.solve(
        "own/m.h5", axis="z", property="diffusion", tol=1e-6, comm="auto"
    )
    seen["refusals"] = [
        refusal(hpcmedia.ensemble, SMALL, "own/m_{seed}.h5", samples=2),
        refusal(hpcmedia.ensemble, SMALL | {"start": "own/m.h5"}, "n_{seed}.h5", samples=2),
    ]
    # Single runs go through rank 0 there, and so does resuming them.
    with warnings.catch_warnings(record=True, action="always") as warned:
        for walltime in (1e-6, None, None):
            case = MEDIA["debye"] | ONE_REPLICA | {"walltime": walltime}
            with contextlib.suppress(hpcmedia.Stopped):
                hpcmedia.construct(case, "own/new.h5", comm="auto")
            with contextlib.suppress(hpcmedia.Stopped):
                how = {"axis": "z", "tol": 1e-6, "walltime": walltime, "comm": "auto"}
                seen["own fields"] = hpcmedia.solve("scan.npy", "own/fields.vti", **how)
    seen["warnings"] = [str(each.message) for each in warned if "every rank" in str(each.message)]

    # One small kernel stands for them all, which would take a minute to compile.
    sys.path.append("own")
    precompiling.precompile = lambda: __import__("small").double(1)
    seen["doctor"] = hpcmedia.doctor(compile=True, comm="auto")
    seen["kernels"] = len(list(Path("own").rglob("*.kernel")))
    seen["own files"] = sorted(each.name for each in Path("own").iterdir())
    Path(f"{socket.gethostname()}.json").write_text(json.dumps(seen))


def _wait_for_the_cut(world):
    world.gather_everywhere(None)
    Path(f"ready{world.rank}").touch()
    while not Path("cut").exists():
        time.sleep(0.02)


def slow_then_blocked():
    """A long round after a signal is waited for. Parallel HDF5 then blocks, with Python's lock."""
    import h5py

    with joined("auto", listening=True) as (world, _):
        signal.raise_signal(signal.SIGUSR1)
        # Longer than ranks may stand still, at 15 times the patience.
        end = time.monotonic() + 20 * float(os.environ["HPCMEDIA_PATIENCE"])
        while world.rank and time.monotonic() < end:
            time.sleep(0.01)
            time.sleep(0.01)
        _wait_for_the_cut(world)
        h5py.File("blocked.h5", "w", driver="mpio", comm=world.comm)


def blocked_at_the_end():
    launcher.dedicate()
    with joined("auto", listening=True) as (world, interrupts):
        world.gather_everywhere(None)
        signal.raise_signal(signal.SIGTERM)
        interrupts.stopped("")
    # The other rank never joins in the finalisation.
    if world.rank:
        time.sleep(60)


if __name__ == "__main__":
    globals()[sys.argv[1]]()
