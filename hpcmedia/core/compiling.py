"""How every kernel is compiled."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.extending import overload

from hpcmedia.core.kernel_cache import KernelCache, sources_of

# Kernels allocate nothing, and without the runtime they skip an atomic count for each array passed.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}

Function = Callable[..., Any]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, from any thread; cache it if that can be done."""
    compiled = njit(**_OPTIONS, nogil=True)(function)
    sources_of(function.__module__)
    with contextlib.suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return compiled


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    return njit(**_OPTIONS | {"forceinline": True, "no_cpython_wrapper": True})(function)


def implements(operation: Function, owner: type) -> Callable[[Function], Function]:
    """Make a function the compiled `operation` for a first argument of this named tuple class."""

    def register(function: Function) -> Function:
        def choose(*arguments: Any) -> Function | None:
            return function if getattr(arguments[0], "instance_class", None) is owner else None

        sources_of(function.__module__)
        overload(operation, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(choose)
        return function

    return register
