"""What is said beside a result: how serious it is, and of what kind."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

from hpcmedia.core.errors import HpcmediaWarning
from hpcmedia.core.keywords import reword
from hpcmedia.core.wording import listed

# The kind of note that a run does not print, and keeps for `info`.
DETAIL = "detail"
# A likely error above this gets a warning.
TOLERABLE = 0.1
_PREFIX = "warning: "
_AXES = r"along [xyz](?:(?:, | and )[xyz])*"
_FIGURE = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
# Axes, a flag with its numbers, a numbered file, or a figure. A label's number is no figure.
_PARTICULARS = re.compile(
    rf"({_AXES}|--[a-z-]+(?: [-:,]*\d[\w.:,-]*)+|[\w/-]*\d[\w/-]*\.[a-z]\w*"
    rf"|(?<![\w.,])(?<!label ){_FIGURE}(?!\w|[.,]\d))"
)
_OURS = ("hpcmedia.", "contextlib")


class Note(str):
    """A sentence for the user. It is the very string that results and files hold.

    So `Note(line)` gives a stored line its severity back. Its `kind`, the property that is its
    `subject`, and the `cure` that ends it are named only for another part, and are not stored.
    """

    kind: str | None = None
    subject = cure = ""

    def __new__(cls, line: str, kind: str | None = None) -> Self:
        note = line if isinstance(line, cls) and not kind else super().__new__(cls, line)
        note.kind = kind or note.kind
        return note

    @property
    def is_warning(self) -> bool:
        return self.startswith(_PREFIX)

    @property
    def text(self) -> str:
        return self.removeprefix(_PREFIX)

    @property
    def gist(self) -> str:
        """Warnings that differ only in their figures and axes say the same thing."""
        return _PARTICULARS.sub("…", self) if self.is_warning else str(self)

    def reworded(self, text: str) -> "Note":
        return warning(text, self.kind) if self.is_warning else Note(text, self.kind)

    def with_cure(self, cure: str) -> "Note":
        return warning(self.text.removesuffix(f"; {self.cure}"), self.kind, self.subject, cure)


def warning(text: str, kind: str | None = None, subject: str = "", cure: str = "") -> Note:
    note = Note(_PREFIX + text + f"; {cure}" * bool(cure), kind)
    note.subject, note.cure = subject, cure
    return note


def detail(text: str) -> Note:
    return Note(text, DETAIL)


def warnings_in(notes: Iterable[str]) -> list[Note]:
    return [note for note in map(Note, notes) if note.is_warning]


def remarks_in(notes: Iterable[str]) -> list[Note]:
    """Those that are no warnings."""
    return [note for note in map(Note, notes) if not note.is_warning]


def merged(sources: Sequence[tuple[str, Iterable[str]]], most_named: int) -> Iterator[Note]:
    """From (name, notes): each thing said once, with the names of those that say it, if not all."""
    alike: dict[str, list[tuple[str, Note]]] = {}
    for name, notes in sources:
        for note in map(Note, dict.fromkeys(notes)):
            alike.setdefault(note.gist, []).append((name, note))
    for found in alike.values():
        (first, note), names = found[0], list(dict.fromkeys(name for name, _ in found))
        wordings = sorted({each for _, each in found})
        if len(wordings) == 1 and (len(found) == len(sources) or note.startswith(first)):
            yield note
        elif len(wordings) == 1 or len(names) == 1:
            yield from (n.reworded(f"in {listed(names, most_named)}: {n.text}") for n in wordings)
        else:
            others = listed(names[1:], most_named)
            text = covering(each.text for _, each in found)
            yield note.reworded(f"in {first}, and likewise in {others}: {text}")


def covering(texts: Iterable[str]) -> str:
    """The first of some warnings of one gist, with the range of each figure and all their axes."""

    def joined(*parts: str) -> str:
        if all(re.fullmatch(_FIGURE, part) for part in parts):
            return " to ".join(dict.fromkeys(end(parts, key=float) for end in (min, max)))
        if re.fullmatch(_AXES, parts[0]):
            return f"along {listed([axis for axis in 'xyz' if axis in ''.join(parts)])}"
        return parts[0]

    return "".join(map(joined, *map(_PARTICULARS.split, texts)))


def warn(note: str) -> None:
    """Warn at the line of the user's program that called us."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OURS):
        level, frame = level + 1, frame.f_back
    issued = HpcmediaWarning(Note(note).text)
    reword(issued)
    warnings.warn(issued, stacklevel=level)


def warn_of(notes: Iterable[str]) -> None:
    for note in warnings_in(notes):
        warn(note)
