"""Compiled kernels on disk, keyed on all the source that they use.

numba's own cache notices an edit only in the file of the cached function, fails for good on a
damaged file, shares an index between processes that may race to write it, and passes over a folder
that it cannot write. This one rests on numba's private classes. If they change, kernels are
compiled in every run.
"""

import contextlib
import fcntl
import hashlib
import os
import pickle
import re
import sys
import tempfile
import time
import uuid
from functools import cache
from pathlib import Path
from typing import IO, Any, ClassVar

import numba

_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_SEAL_BYTES = hashlib.sha256().digest_size
# Seconds to wait for another process's compiler.
_PATIENCE = 120
OTHER_NUMBA = f"numba {numba.__version__} stores kernels in a way that hpcmedia does not know"


@cache
def sources_of(module: str) -> dict[str, bytes]:
    """A module's text, and that of all that it imports from its package, as first seen."""
    package, *parts = module.split(".")
    path = Path(sys.modules[module].__file__ or "")
    text = path.read_bytes() if path.is_file() else b""
    found = {module: text}
    for home, names in _IMPORT.findall(text) if parts else ():
        for name in [home, *(home + b"." + each for each in re.findall(rb"\w+", names))]:
            if name.startswith(f"{package}.".encode()) and name.decode() in sys.modules:
                found |= sources_of(name.decode())
    return found


@cache
def folders_for(sources: Path) -> tuple[list[Path], Path | None]:
    """For the kernels of a folder of sources: where to look for them, and where to save them.

    Only the first folder that can be written is used, beside all that can only be read.
    """
    name = f"hpcmedia-{_digest(str(sources)).hex()[:16]}"
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    choices = [sources / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        choices.insert(0, Path(chosen, name))
    writable = [folder for folder in choices if _is_writable(folder)]
    readable = [folder for folder in choices if folder not in writable[1:]]
    if not writable and Path(user).is_absolute():
        readable.append(Path(user, "numba", name))
        writable = list(filter(_is_writable, readable[-1:]))
    return readable, next(iter(writable), None)


def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    return False


class KernelCache:
    """One sealed file for each signature and processor. Any doubt about it means compiling.

    Processes take turns to compile, so that of many ranks or jobs only the first has to.
    `plain` is numba's cache that keeps nothing; it takes whatever else numba may ask.
    `unsaved` names the kernels that this process has compiled and could not save, and why.
    """

    unsaved: ClassVar[dict[str, str]] = {}

    def __init__(self, function: Any, plain: Any) -> None:
        self._function, self._plain = function, plain
        self._turn: IO[bytes] | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("_plain"), name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        with contextlib.suppress(Exception):
            return self._load_or_take_turn(*arguments, **keywords)
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        # A full disk still leaves the kernel compiled.
        try:
            self._save(*arguments, **keywords)
        except OSError as error:
            reason = f"{error.strerror or error}; set NUMBA_CACHE_DIR"
            self.unsaved[self._function.__name__] = reason
        except Exception:
            self.unsaved[self._function.__name__] = OTHER_NUMBA
        self._end_turn()

    def _folders(self) -> tuple[list[Path], Path | None]:
        return folders_for(Path(self._function.__code__.co_filename).parent)

    def _name_and_key(self, signature: Any, codegen: Any) -> tuple[str, bytes]:
        # A named tuple brings the operations that its own module implements.
        classes = [each.instance_class for each in signature if hasattr(each, "instance_class")]
        sources: dict[str, bytes] = {}
        for owner in (self._function, *classes):
            sources |= sources_of(owner.__module__)
        variant = _digest(str(signature), codegen.magic_tuple()).hex()[:16]
        name = f"{self._function.__module__}.{self._function.__name__}-{variant}"
        key = _digest(numba.__version__, sorted(sources.items()))
        return f"{name}.{sys.implementation.cache_tag}.kernel", key

    def _load_or_take_turn(self, sig: Any, target_context: Any) -> Any:
        """Unlike numba, this leaves the compiler unloaded, which saves a third of a short run."""
        name, key = self._name_and_key(sig, target_context.codegen())
        (readable, writable), deadline = self._folders(), time.monotonic() + _PATIENCE
        while True:
            for folder in readable:
                if (found := _load(folder / name, key, target_context)) is not None:
                    self._end_turn()
                    return found
            if writable is None or self._turn is not None or time.monotonic() > deadline:
                return None
            try:
                self._turn = _take_turn(writable / name)
            except BlockingIOError:
                time.sleep(0.1)

    def _save(self, sig: Any, data: Any) -> None:
        from numba.core import serialize

        (name, key), (_, folder) = self._name_and_key(sig, data.codegen), self._folders()
        if folder is None:
            raise OSError("no folder for compiled kernels can be written")
        if data.library.has_dynamic_globals:
            raise ValueError("the kernel holds addresses of this process")
        payload, temporary = serialize.dumps(data._reduce()), folder / f"{uuid.uuid4().hex}.tmp"
        try:
            temporary.write_bytes(hashlib.sha256(key + payload).digest() + payload)
            temporary.replace(folder / name)
        finally:
            temporary.unlink(missing_ok=True)

    def _end_turn(self) -> None:
        if self._turn is not None:
            self._turn.close()
        self._turn = None


def _load(path: Path, key: bytes, target_context: Any) -> Any:
    with contextlib.suppress(Exception):
        from numba.core.compiler import CompileResult

        stored = path.read_bytes()
        if stored[:_SEAL_BYTES] == hashlib.sha256(key + stored[_SEAL_BYTES:]).digest():
            return CompileResult._rebuild(target_context, *pickle.loads(stored[_SEAL_BYTES:]))
    return None


def _take_turn(path: Path) -> IO[bytes]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        lock = stack.enter_context(path.with_suffix(".lock").open("ab"))
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        stack.pop_all()
    return lock


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(repr(parts).encode()).digest()
