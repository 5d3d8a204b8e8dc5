"""What `analyze` returns."""

from hpcmedia.analysis.analysis_tree import CURVES
from hpcmedia.reports.analysis_text import format_report
from hpcmedia.reports.reported import Reported, Row, Tree, aligned, leaves

_NOT_IN_ROWS = {*CURVES, "reasons", "standard_error", "permeability_accuracy", "permittivity"}


class Analysis(Reported):
    """What `analyze` returns: the dictionary of `--json`, which prints as the command's report.

    `rows()` gives a flat row for each sample, with dotted keys and without the curves. A curve is
    a table already, so `pandas.DataFrame` takes it as it is.

    Examples
    --------
    >>> found = hpcmedia.analyze("medium.h5")
    >>> print(found)  # doctest: +ELLIPSIS
    medium.h5, 24 × 24 × 24, periodic
    ...
    >>> found.rows()[0]["clusters.phase2.percolates.x"]
    True
    """

    # Times that the user chose are all shown.
    _every_time = False

    def rows(self) -> list[Row]:
        """One for each sample, as `pandas.DataFrame` takes them."""
        rows = (dict(leaves(each, _NOT_IN_ROWS)) for each in self.get("samples", [self]))
        return aligned([{k: v for k, v in row.items() if k != "physical"} for row in rows])

    def _report(self) -> str:
        return format_report(self, every_time=self._every_time)


def reported(tree: Tree, every_time: bool) -> Analysis:
    analysis = Analysis(tree)
    analysis._every_time = every_time
    if "samples" in tree:
        analysis["samples"] = [reported(each, every_time) for each in tree["samples"]]
    return analysis
