"""What `design` returns. Nothing heavy is imported."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from hpcmedia.reports.design_text import report
from hpcmedia.reports.reported import Reported, Row, Tree, leaves

if TYPE_CHECKING:
    from hpcmedia.records.result import Result


class Design(Reported):
    """What `design` returns: the dictionary of `--json`, which prints as the command's report.

    `rows()` gives one flat row, with dotted keys and without the tries. If a medium was built, the
    attribute `result` is its `Result`.

    Examples
    --------
    >>> found = hpcmedia.design("debye", 0.25, permeability=22.875, size=(200, 200, 100))
    >>> found.rows()[0]["size.z"], str(found)[:9]
    (100, 'Estimate:')
    """

    def __init__(self, values: Tree, result: "Result | Callable[[], Result] | None" = None) -> None:
        super().__init__(values)
        self._result = result

    @property
    def result(self) -> "Result":
        if self._result is None:
            raise AttributeError("an estimate has no medium; give design an output, or solve=True")
        if callable(self._result):
            self._result = self._result()
        return self._result

    def rows(self) -> list[Row]:
        """Just one, as `pandas.DataFrame` takes it."""
        by_axis = {
            key: dict(zip("xyz", self[key], strict=False))
            for key in ("size", "a")
            if isinstance(self[key], list)
        }
        return [dict(leaves(self | by_axis))]

    def _report(self) -> str:
        return report(self)
