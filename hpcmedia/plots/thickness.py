"""The local thickness of every phase or label, for one or more analyses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hpcmedia.analysis.analysis_tree import Analysis
from hpcmedia.plots import style

_NAMES = {"phase1": "solid", "phase2": "pores"}
_MARKS = "osv^D<>"


def draw_thickness(axes: Axes, analyses: Sequence[Analysis], **line: Any) -> None:
    """Each analysis has its usual style, but for what `line` sets, and each phase its mark."""
    unit, scales = style.length_unit([each["voxel_size"] for each in analyses])
    marks: dict[str, str] = {}
    for index, (analysis, scale) in enumerate(zip(analyses, scales, strict=True)):
        if not (curve := analysis.get("local_thickness")):
            continue
        (_, diameters), *columns = curve.items()
        for (name, shares), mark in zip(columns, _MARKS, strict=False):
            marks[_NAMES.get(name, f"label {name}")] = mark
            x, y = scale * np.array(diameters), np.array(shares, float)
            if np.isfinite(y).any():
                how = style.line_style(index) | line
                axes.plot(x, y, **how, marker=mark, ms=3, markevery=0.15)
    style.key_of_marks(axes, marks)
    axes.set(xlim=(0, None), ylim=(0, 1.02))
    style.label_axes(axes, f"diameter ({unit})", "share at least so thick", "Local thickness")
