"""What the samples of an ensemble have to say, kept so that each thing is said once."""

import sys
from pathlib import Path

from hpcmedia.core.console import say
from hpcmedia.core.notes import warnings_in
from hpcmedia.records.result import Result
from hpcmedia.records.state import State
from hpcmedia.run.report import Report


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
        return list(warnings_in((*self.ending, *self.comparison)))

    def say(self, line: str) -> None:
        if self._keeping is None:
            super().say(line)
        else:
            self._keeping.append(line)

    def opening(self, state: State, layout: str, checkpoints: str | None = None) -> None:
        if self._tells and state.stage is not None:
            say(f"{self._output}: resuming from {state.position()}", sys.stdout)

    def summary(self, state: State, result: Result, output: Path | None) -> None:
        self._keeping = self.ending
        super().summary(state, result, output)

    def likeness(self, state: State, result: Result) -> None:
        self._keeping = self.comparison
        super().likeness(state, result)

    def already_finished(self, state: State, result: Result, output: Path) -> None:
        self.was_finished = True
        self.summary(state, result, output)
