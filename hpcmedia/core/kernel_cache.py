"""Compiled kernels on disk, keyed on all the source that they use.

numba's own cache notices an edit only in the file of the cached function, fails for good on a
damaged file, and shares an index between processes that may race to write it.
"""

import contextlib
import fcntl
import hashlib
import pickle
import re
import sys
import time
import uuid
from functools import cache
from pathlib import Path
from typing import IO, Any

import numba
from numba.core import caching, serialize

_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_SEAL_BYTES = hashlib.sha256().digest_size
# Seconds to wait for another process's compiler.
_PATIENCE = 120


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


class KernelCache(caching.FunctionCache):
    """One sealed file for each signature and processor. Any doubt about it means compiling.

    Processes take turns to compile, so that of many ranks or jobs only the first has to.
    """

    _turn: IO[bytes] | None = None

    def _place(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        # A named tuple brings the operations that its own module implements.
        classes = [each.instance_class for each in signature if hasattr(each, "instance_class")]
        sources: dict[str, bytes] = {}
        for owner in (self._py_func, *classes):
            sources |= sources_of(owner.__module__)
        variant = _digest(str(signature), codegen.magic_tuple()).hex()[:16]
        name = f"{self._py_func.__module__}.{self._py_func.__name__}-{variant}"
        path = Path(self.cache_path, f"{name}.{sys.implementation.cache_tag}.kernel")
        return path, _digest(numba.__version__, sorted(sources.items()))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Unlike numba, this leaves the compiler unloaded, which saves a third of a short run."""
        path, key = self._place(sig, target_context.codegen())
        deadline = time.monotonic() + _PATIENCE
        while (found := self._load(path, key, target_context)) is None:
            if self._turn is not None or time.monotonic() > deadline:
                break
            try:
                self._turn = _take_turn(path)
            except BlockingIOError:
                time.sleep(0.1)
            except OSError:
                break
        else:
            self._end_turn()
        return found

    def _load(self, path: Path, key: bytes, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            stored = path.read_bytes()
            if stored[:_SEAL_BYTES] == hashlib.sha256(key + stored[_SEAL_BYTES:]).digest():
                return self._impl.rebuild(target_context, pickle.loads(stored[_SEAL_BYTES:]))
        return None

    def _end_turn(self) -> None:
        if self._turn is not None:
            self._turn.close()
        self._turn = None

    def save_overload(self, sig: Any, data: Any) -> None:
        path, key = self._place(sig, data.codegen)
        temporary = path.with_name(f"{uuid.uuid4().hex}.tmp")
        # A full disk still leaves the kernel compiled.
        with contextlib.suppress(OSError):
            if self._impl.check_cachable(data):
                payload = serialize.dumps(self._impl.reduce(data))
                try:
                    temporary.write_bytes(hashlib.sha256(key + payload).digest() + payload)
                    temporary.replace(path)
                finally:
                    temporary.unlink(missing_ok=True)
        self._end_turn()


def _take_turn(path: Path) -> IO[bytes]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        lock = stack.enter_context(path.with_suffix(".lock").open("ab"))
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        stack.pop_all()
    return lock


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(repr(parts).encode()).digest()
