"""What `compare` returns."""

from hpcmedia.analysis.comparison_table import compared, comparison_table
from hpcmedia.reports.analysis_text import shape_words
from hpcmedia.reports.reported import Reported, Row, Tree


class Comparison(Reported):
    """What `compare` returns: the dictionary of `--json`, which prints as the command's table.

    `rows()` gives that table's numbers, with a flat row for each quantity.

    Examples
    --------
    >>> row = hpcmedia.compare("medium.h5", "medium.h5").rows()[0]
    >>> row["quantity"], round(row["a"], 3), row["ratio"]
    ('porosity', 0.6, 1.0)
    """

    def rows(self) -> list[Row]:
        """With "quantity", "unit", "a", "b" and "ratio", as `pandas.DataFrame` takes them."""
        return [
            {"quantity": each.key, "unit": each.unit, "a": each.a, "b": each.b, "ratio": each.ratio}
            for each in compared(self["a"], self["b"])
        ]

    def _report(self) -> str:
        a, b = self["a"], self["b"]
        lines = [f"A: {_title(a)}", f"B: {_title(b)}", "", *comparison_table(a, b, "AB"), ""]
        lines += [f"differs: {each}" for each in self["differences"]] or ["no large difference"]
        return "\n".join(lines + [f"note: {note}" for note in self["notes"]])


def _title(side: Tree) -> str:
    return f"{side['source']}, {shape_words(side)}, {'' if side['periodic'] else 'not '}periodic"
