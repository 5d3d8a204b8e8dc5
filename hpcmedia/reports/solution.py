"""What `solve` returns. Nothing heavy is imported."""

import math
from typing import Any

from hpcmedia.reports.reported import Reported, Row, Tree, aligned, leaves
from hpcmedia.reports.solution_text import report, solved_properties

_IN_ROWS = (
    *("source", "porosity", "permeability", "physical", "tortuosity", "formation_factor"),
    *("diffusivity", "conductivity", "smooth", "connected_porosity", "grid_error", "side_cost"),
    *("throat_width", "error", "voxel_size", "converged"),
)


class Solution(Reported):
    """What `solve` returns: the dictionary of `--json`, which prints as the command's report.

    `rows()` gives a flat row for each sample, with dotted keys. It leaves out the tensors and what
    was not asked for. Where nothing passes, its tortuosity is infinite.

    Examples
    --------
    >>> import numpy as np, hpcmedia
    >>> slit = np.zeros((4, 20, 4), np.uint8)
    >>> slit[:, :4] = 1
    >>> row = hpcmedia.solve(slit, property="diffusion").rows()[0]
    >>> row["tortuosity.x"], row["tortuosity.y"]
    (1.0, inf)
    """

    def rows(self) -> list[Row]:
        """One for each sample, as `pandas.DataFrame` takes them."""
        return aligned([_row(each) for each in self.get("samples", [self])])

    def _report(self) -> str:
        return report(self)


def _row(solution: Tree) -> Row:
    unasked = {"conductivity"} - set(solved_properties(solution))
    values: dict[str, Any] = dict(leaves({key: solution[key] for key in _IN_ROWS}, unasked))
    for key in [key for key, value in values.items() if value == 0]:
        if key.removesuffix(key[-1]) in ("diffusivity.", "smooth.diffusivity."):
            for name in ("tortuosity", "formation_factor"):
                values[key.replace("diffusivity", name)] = math.inf
    warnings = [note[9:] for note in solution["notes"] if note.startswith("warning: ")]
    known = {key: value for key, value in values.items() if value is not None}
    return known | {"warnings": " | ".join(warnings)}
