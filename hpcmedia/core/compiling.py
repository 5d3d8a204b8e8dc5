"""How every kernel is compiled."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.extending import overload

from hpcmedia.core.kernel_cache import OTHER_NUMBA, KernelCache, sources_of

Function = Callable[..., Any]


def _if_known(**options: bool) -> dict[str, Any]:
    """numba's private options only save time, so any that it no longer has are left out."""
    with contextlib.suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}


# Kernels allocate nothing, and without the runtime they skip an atomic count for each array passed.
_OPTIONS: Any = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_OPTIONS |= _if_known(_nrt=False)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, from any thread; cache it if that can be done."""
    compiled = njit(**_OPTIONS, nogil=True)(function)
    sources_of(function.__module__)
    try:
        compiled._cache = KernelCache(function, compiled._cache)
    except AttributeError:
        KernelCache.unsaved[function.__name__] = OTHER_NUMBA
    return compiled


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    return njit(**_OPTIONS, **_if_known(no_cpython_wrapper=True), forceinline=True)(function)


def implements(operation: Function, owner: type) -> Callable[[Function], Function]:
    """Make a function the compiled `operation` for a first argument of this named tuple class."""

    def register(function: Function) -> Function:
        def choose(*arguments: Any) -> Function | None:
            return function if getattr(arguments[0], "instance_class", None) is owner else None

        sources_of(function.__module__)
        overload(operation, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(choose)
        return function

    return register
