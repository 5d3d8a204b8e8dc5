"""File names in a figure, which may hold what matplotlib cannot draw."""

from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from hpcmedia.core.console import legible


def spell_out(figure: Figure) -> Figure:
    """Bytes that are not UTF-8 are escaped, and dollar signs that make no formula are shown."""
    for text in figure.findobj(Text):
        text.set_text(words := legible(text.get_text()))
        try:
            for line in (line for line in words.splitlines() if "$" in line):
                MathTextParser("path").parse(line)
        except ValueError:
            text.set_parse_math(False)
    return figure
