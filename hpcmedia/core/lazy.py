"""numpy and scipy for modules that `hpcmedia --help` reads: they load when first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any


class _Lazy:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return vars(self).setdefault(name, getattr(import_module(self._module), name))


if TYPE_CHECKING:
    import numpy as np
    from scipy import special
else:
    np, special = _Lazy("numpy"), _Lazy("scipy.special")

__all__ = ["np", "special"]
