"""Figures that a notebook shows by themselves, and once.

A kernel learns to show a plain figure only when pyplot starts, which we leave to the user.
"""

import io
import sys
from typing import Any

from matplotlib.figure import Figure

_SCREEN_DPI = 110


class ShownFigure(Figure):
    _was_shown = False

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, bytes], dict[str, Any]]:
        """With two pixels for each of the page's, which stays sharp on a fine screen."""
        self._was_shown = True
        self.savefig(picture := io.BytesIO(), format="png", dpi=2 * _SCREEN_DPI)
        width = round(self.get_figwidth() * _SCREEN_DPI)
        return {"image/png": picture.getvalue()}, {"image/png": {"width": width}}


def show_after_cell(figure: Figure) -> None:
    """In a notebook, unless the cell has shown it by then, as it does its last value."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(shell := ipython.get_ipython(), "kernel"):
        return

    def show() -> None:
        shell.events.unregister("post_execute", show)
        if not getattr(figure, "_was_shown", False):
            ipython.display.display(figure)

    shell.events.register("post_execute", show)
