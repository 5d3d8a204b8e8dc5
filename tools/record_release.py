"""Add what a release offers to tests/product/released.json, which later releases must keep.

    python tools/record_release.py NAME

It asks whichever hpcmedia Python imports, so PYTHONPATH may lead to an earlier release. Only what
no earlier entry holds is added. A new kind of result needs a line in CALLS or LINES.
"""

import argparse
import contextlib
import inspect
import io
import json
import os
import re
import signal
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy.ndimage import gaussian_filter

import hpcmedia
from hpcmedia.cli.main import main

Tree = dict[str, Any]
RELEASED = Path(__file__).resolve().parent.parent / "tests/product/released.json"

# Expressions among hpcmedia's public names, for the keys, attributes and types of their values.
CALLS = [
    "construct(Settings(**CASE, seed=1, replicas=2, rounds=2))",
    "construct(Settings(target_scattering='curve.txt', q_unit='1/nm', voxel_size='1nm', **BOX))",
    "resume('b.h5', rounds=3)",
    "load('a.h5')",
    "info('a.h5')",
    "ensemble(CASE, 'm_{seed}.h5', samples=2)",
    "preview(CASE, ranks=2)",
    "doctor()",
    "analyze('scan.npy', voxel_size='2um', permittivity=(4, 1))",
    "analyze('slice.npy')",
    "analyze(['a.h5', 'b.h5'])",
    "analyze(model='debye', a=3, phi=0.4, voxel_size='2um', permittivity=(4, 1))",
    "analyze(model='stealthy', a=5, phi=0.4)",
    "compare('scan.npy', 'a.h5', solve=True, voxel_size='2um')",
    "solve('a.h5', conductivity=(1, 0.1), fields=True)",
    "solve('slice.npy', axis='x')",
    "design('debye', 0.3, permeability='2um2', voxel_size='1um', size=64)",
    "design('debye', 0.3, excess=0.05, time=25)",
    "export('a.h5', 'a.npy')",
]
BOX = {"phi": 0.4, "size": 16, "tol": 0.05}
CASE = {"model": "debye", "a": 1.5, **BOX}
RUN = "construct --model debye --a 4 --phi 0.4 --size 16 --seed 1"
QUICK = "--size 16 --seed 1 --tol 1 --force -o tried.h5"
REFUSED = [f"{RUN} --phi 2 -o refused.h5", f"{RUN} --no-such-flag"]
# Command lines, for their exit status, their JSON, and the tables that they write.
LINES = [
    "--version",
    *(
        f"construct --model stealthy --a 4 --phi 0.4 {QUICK} --start {start}"
        for start in ("field", "random", "shaping", "a.h5")
    ),
    *REFUSED,
    f"{RUN} --tol 1e-9 --rounds 1 -o above.h5",
    f"{RUN} --walltime 0.000001 -o stopped.h5",
    "analyze a.h5 --json",
    "analyze a.h5 --permittivity 4 1 --csv tables",
    "compare a.h5 b.h5 --json",
    "solve scan.npy --json",
    "design --model hyperuniform --phi 0.3 --spreadability 0.2 --time 9 --json",
    *(f"export a.h5 -o b.{kind}" for kind in ("npy", "tif", "raw", "vti", "stl")),
]
# The line to which each choice of a flag is added. MODEL_FLAGS go with the models that need them.
CHOOSING = {
    "construct": f"construct --target-image scan.npy --periodic {QUICK}",
    "construct --model": f"construct --a 4 --phi 0.4 {QUICK}",
    "construct --target-kind": f"construct --target {{}}.txt --phi 0.4 {QUICK}",
    "analyze": "analyze slice.npy",
    "analyze --model": "analyze --a 3 --phi 0.4 --times 1",
    "plot": "plot slice.npy -o tried.png",
    "compare": "compare slice.npy slice.npy --pore 0",
    "solve": "solve a.h5 --tol 0.1",
    "design": "design --phi 0.3 --permeability 0.5 --size 64",
}
MODEL_FLAGS = {"power-law": " --alpha 1", "teubner-strey": " --wavelength 12"}


def commands() -> Tree:
    """Every command with its flags, under each of their spellings."""
    found: Tree = {}
    for command, action in _actions():
        for name in action.option_strings or ["arguments"]:
            found.setdefault(command, {})[name] = _flag(action)
    return found


def _actions() -> Iterator[tuple[str, Any]]:
    def behind_help(*words: str) -> list[Any]:
        with mock.patch.object(argparse._HelpAction, "__call__", side_effect=SystemExit) as helping:
            _run([*words, "--help"])
        return helping.call_args.args[0]._actions

    (subparsers,) = (each for each in behind_help() if not each.option_strings)
    return ((command, action) for command in subparsers.choices for action in behind_help(command))


def _flag(action: Any) -> list[str]:
    counts = {None: [1], "?": [0, 1], "+": [1, 2, 3], "*": [0, 1, 2, 3]}
    facts = [f"takes {count}" for count in counts.get(action.nargs, [action.nargs])]
    facts += [f"is {name}" for name in action.option_strings[1:]]
    facts += ["optional"] * (not action.required)
    for text in ("2", "2.5", "text") if action.nargs != 0 else ():
        with contextlib.suppress(ValueError, argparse.ArgumentTypeError):
            (action.type or str)(text)
            facts.append(f"parses {text}")
    return facts


def _lines_of_choices() -> Iterator[str]:
    for command, action in _actions():
        listed = re.findall(r"(?<=[{,])[a-z][\w-]*(?=.*})", str(action.metavar))
        for choice in action.choices or listed:
            flag = action.option_strings[-1]
            line = CHOOSING.get(f"{command} {flag}", CHOOSING[command]).format(choice)
            yield f"{line} {flag} {choice}{MODEL_FLAGS.get(choice, '')}"


def names() -> Tree:
    """Every public name: a function's arguments, and a class's bases and attributes too."""
    found: Tree = {}
    for name in hpcmedia.__all__:
        thing = getattr(hpcmedia, name)
        found[name] = _arguments(thing)
        if inspect.isclass(thing):
            bases = [each for each in thing.__mro__ if each.__module__ == "builtins"]
            found[name]["bases"] = [each.__name__ for each in bases]
            found[name]["is an Exception"] = issubclass(thing, Exception)
            for attribute in sorted(set(_public(thing)) - set(dir(bases[0]))):
                member = getattr(thing, attribute, None)
                found[name][f".{attribute}"] = inspect.isfunction(member) and _arguments(member)
    return found


def _arguments(function: Any) -> Tree:
    found: Tree = {}
    # Python knows no signature of its own exceptions and dictionaries.
    with contextlib.suppress(ValueError):
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            facts = [f"place {place}"] * (each.kind == each.POSITIONAL_OR_KEYWORD)
            facts += [f"default {each.default!r}"] * (each.default is not each.empty)
            found["**" if each.kind == each.VAR_KEYWORD else each.name] = facts
    return found


def _public(thing: Any) -> list[str]:
    return [name for name in dir(thing) if not name.startswith("_")]


def failures() -> Tree:
    """The exit statuses that no command line brings about."""
    found = {}
    for error in (MemoryError, KeyboardInterrupt):
        with mock.patch("hpcmedia.cli.info.run", side_effect=error):
            found[error.__name__] = _run(["info", "a.h5"])[0]
    return found


def write_inputs() -> None:
    """The files that calls and lines read, in the current folder."""
    field = gaussian_filter(np.random.default_rng(0).normal(size=(24, 24, 24)), 1.2, mode="wrap")
    np.save("scan.npy", field > 0.03)
    np.save("slice.npy", field[0] > 0.08)
    k, r = np.geomspace(0.03, 4, 60), np.arange(0, 20, 0.5)
    spectrum, chi = 0.24 * 64 * np.pi / (1 + 4 * k**2) ** 2, 0.24 * np.exp(-r / 2)
    tables = {"spectrum": (k, spectrum), "autocovariance": (r, chi), "s2": (r, chi + 0.16)}
    for name, columns in (tables | {"curve": tables["spectrum"]}).items():
        np.savetxt(f"{name}.txt", np.column_stack(columns))
    for seed, name in enumerate(("a.h5", "b.h5")):
        hpcmedia.construct(hpcmedia.Settings(**CASE, seed=seed, voxel_size="2um"), name)


def of_call(call: str) -> Any:
    public = {name: getattr(hpcmedia, name) for name in hpcmedia.__all__}
    return _types(eval(call, public | {"BOX": BOX, "CASE": CASE}))


def of_line(line: str) -> Tree:
    status, text = _run(line.split())
    found = {"status": status}
    if "--json" in line and status == 0:
        found["json"] = _types(json.loads(text))
    for path in sorted(Path("tables").glob("*")) if "--csv" in line else ():
        found[path.name] = path.read_text().splitlines()[0].split(",")
    return found


def _types(value: Any) -> Any:
    """A value's keys or attributes, with their types. None stands for any type."""
    if isinstance(value, dict):
        # Which values need a reason depends on the medium.
        return {str(key): _types({} if key == "reasons" else v) for key, v in value.items()}
    if isinstance(value, np.ndarray):
        return f"array of {value.dtype} in {value.ndim}D"
    if type(value).__module__.startswith("hpcmedia.") and not isinstance(value, str):
        own = set(_public(value)) - set(dir(tuple))
        return {f".{name}": _types(getattr(value, name)) for name in sorted(own)}
    if isinstance(value, list | tuple):
        inner = _types(value[0]) if value else None
        return {type(value).__name__: None if inner == "str" else inner}
    kinds = (bool, int, float, complex, str, os.PathLike)
    return next((kind.__name__ for kind in kinds if isinstance(value, kind)), None)


def _run(words: list[str]) -> tuple[Any, str]:
    """The exit status and the standard output."""
    text = io.StringIO()
    with (
        _undisturbed(),
        contextlib.redirect_stdout(text),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            return main(words), text.getvalue()
        except SystemExit as end:
            return end.code, text.getvalue()


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """A command takes the process for its own."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP)
    with mock.patch.dict(os.environ), contextlib.ExitStack() as stack:
        for number in numbers:
            stack.callback(signal.signal, number, signal.getsignal(number))
        yield


def lacking(promised: Any, offered: Any) -> Any:
    """The part of a promise that an offer does not keep, or None if it keeps it all."""
    if isinstance(promised, dict) and isinstance(offered, dict):
        parts = {
            key: lacking(each, offered[key]) for key, each in promised.items() if key in offered
        }
        lost = {
            key: parts.get(key, each)
            for key, each in promised.items()
            if parts.get(key, True) is not None
        }
        return lost or None
    if isinstance(promised, list) and isinstance(offered, list):
        return [each for each in promised if each not in offered] or None
    return None if promised == offered else promised


def _text(tree: Any, depth: int = 0) -> str:
    """JSON, with a line for each flag, argument or key."""
    if depth == 4 or not isinstance(tree, dict) or len(json.dumps(tree)) < 80:
        return json.dumps(tree, ensure_ascii=False)
    lines = (f"{' ' * (depth + 1)}{_text(key)}: {_text(tree[key], depth + 1)}" for key in tree)
    return "{\n" + ",\n".join(lines) + f"\n{' ' * depth}}}"


def record(name: str) -> None:
    warnings.simplefilter("ignore")
    offered = {"commands": commands(), "names": names(), "failures": failures()}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        known = [call for call in CALLS if call.partition("(")[0] in hpcmedia.__all__]
        offered["calls"] = {call: of_call(call) for call in known}
        offered["lines"] = {}
        for line in (*LINES, *_lines_of_choices()):
            found = of_line(line)
            if found["status"] == 2 and line not in REFUSED:
                print(f"not offered: {line}")
            else:
                offered["lines"][line] = found
    releases = json.loads(RELEASED.read_text(encoding="utf-8"))
    releases.pop(name, None)
    for earlier in releases.values():
        offered = lacking(offered, earlier) or {}
    RELEASED.write_text(_text(releases | {name: offered}) + "\n", encoding="utf-8")


if __name__ == "__main__":
    record(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
