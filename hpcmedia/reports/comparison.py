"""What `compare` returns, and its table, which also ends a run that has an image as its target."""

from collections.abc import Iterator, Sequence

from hpcmedia.analysis.analysis_tree import extents_of, find, is_slice, length_power, unit_of
from hpcmedia.analysis.comparison import rows_of
from hpcmedia.analysis.differences import ratio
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
        return [row for _, row in _compared(self["a"], self["b"])]

    def _report(self) -> str:
        a, b = self["a"], self["b"]
        lines = [f"A: {_title(a)}", f"B: {_title(b)}", "", *comparison_table(a, b, "AB"), ""]
        solved = any(find(each, f"permeability.{x}") is not None for each in (a, b) for x in "xyz")
        alike = "no large difference" + "; transport is compared only with --solve" * (not solved)
        lines += [f"differs: {each}" for each in self["differences"]] or [alike]
        return "\n".join(lines + [f"note: {note}" for note in self["notes"]])


def _title(side: Tree) -> str:
    return f"{side['source']}, {shape_words(side)}, {'' if side['periodic'] else 'not '}periodic"


def _compared(first: Tree, second: Tree) -> Iterator[tuple[str, Tree]]:
    """Each row that either can fill, with its title. It is in metres if both have a voxel size."""
    sizes = [each.get("voxel_size") for each in (first, second)]
    unit, scales = ("m", sizes) if all(sizes) else ("voxel", [1.0, 1.0])
    for title, path in rows_of(first):
        key = ".".join(path)
        values = [find(each, key) for each in (first, second)]
        # Format 2 has not kept all of its source's summary.
        if path[0] not in first:
            continue
        if values == [None, None] or (path[0] == "interfaces" and not any(values)):
            continue
        a, b = (
            None if value is None else value * (scale or 1) ** length_power(key)
            for value, scale in zip(values, scales, strict=True)
        )
        units, times = unit_of(key, unit).replace("/", "1/"), ratio(first, second, key)
        yield title, {"quantity": key, "unit": units, "a": a, "b": b, "ratio": times}


def comparison_table(first: Tree, second: Tree, names: Sequence[str]) -> list[str]:
    rows = [["", *names, "ratio"]]
    for title, row in _compared(first, second):
        _, unit, *values, times = row.values()
        cells = ["none" if value is None else f"{value:.4g}" for value in values]
        shown = "" if times is None or times < 0 else f"{times + 0.0:.2f}"
        rows.append([f"{title} ({unit})" if unit else title, *cells, shown])
    if any(each.get("spanning_share") is not None for each in (first, second)):
        rows.append(["pores span along", _spanned(first), _spanned(second), ""])
    return [f"  {a:36}{b:>12}{c:>12}{d:>8}".rstrip() for a, b, c, d in rows]


def _spanned(each: Tree) -> str:
    """With a question mark where the sample cannot tell."""
    spans = each["spans"]
    if is_slice(each):
        return "unknown"
    axes = [
        axis + "?" * (spans[axis] is None) for axis in extents_of(each) if spans[axis] is not False
    ]
    return " ".join(axes) or "no axis"
