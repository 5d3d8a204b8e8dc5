"""What the samples of an ensemble have to say, gathered so that each thing is said once."""

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from hpcmedia.core.console import say
from hpcmedia.records.result import Result
from hpcmedia.records.state import State
from hpcmedia.run.report import Report

_WARNING = "warning: "
_NUMBER = re.compile(r"\d[\d.]*(?:e[+-]?\d+)?")
_MOST_NAMED = 20


class SampleReport(Report):
    """It tells at once only of its own files. What a single run says at its end is kept."""

    def __init__(self, output: Path, verbose: bool) -> None:
        super().__init__(speaks=True, verbose=False)
        self._output, self._tells = output, verbose
        self._keeping: list[str] | None = None
        self.was_finished = False
        self.ending: list[str] = []
        self.comparison: list[str] = []

    @property
    def warnings(self) -> list[str]:
        return [line for line in (*self.ending, *self.comparison) if line.startswith(_WARNING)]

    def say(self, line: str) -> None:
        if self._keeping is None:
            super().say(line)
        else:
            self._keeping.append(line)

    def opening(self, state: State, layout: str, checkpoints: str) -> None:
        if self._tells and state.stage is not None:
            say(f"{self._output}: resuming from {state.position()}", sys.stdout)

    def summary(self, result: Result, output: Path | None) -> None:
        with self._kept_in(self.ending):
            super().summary(result, output)

    def likeness(self, state: State, result: Result) -> None:
        with self._kept_in(self.comparison):
            super().likeness(state, result)

    def already_finished(self, result: Result, output: Path) -> None:
        self.was_finished = True
        self.summary(result, output)

    @contextmanager
    def _kept_in(self, lines: list[str]) -> Iterator[None]:
        self._keeping = lines
        try:
            yield
        finally:
            self._keeping = None


def merged(warnings: Mapping[Path, Sequence[str]], said: Sequence[str]) -> Iterator[str]:
    """Each warning once, with its samples. Two are the same if only their figures differ."""
    kinds: dict[str, dict[Path, str]] = {}
    for path, lines in warnings.items():
        for line in (line for line in lines if line not in said):
            kinds.setdefault(_NUMBER.sub("0", line), {})[path] = line.removeprefix(_WARNING)
    for kind in kinds.values():
        names, first = [str(path) for path in kind], next(iter(kind.values()))
        named = ", ".join(names[:_MOST_NAMED])
        if len(names) == len(warnings) > _MOST_NAMED:
            named = f"all {len(names)} samples"
        elif len(names) > _MOST_NAMED:
            named += f" and {len(names) - _MOST_NAMED} more"
        figures = f" (the figures are those of {names[0]})" * (len(set(kind.values())) > 1)
        yield f"{_WARNING}{named}{figures}: {first}"
