"""What the samples of an ensemble have to say, kept so that each thing is said once."""

import sys
from pathlib import Path

from hpcmedia.core.console import say
from hpcmedia.core.notes import Note, remarks_in, warnings_in
from hpcmedia.records.result import Result
from hpcmedia.records.state import State
from hpcmedia.run.report import Report, last_lines, likeness_of


class SampleReport(Report):
    """It tells at once only of its own files. What a single run says at its end is kept."""

    def __init__(self, output: Path, verbose: bool) -> None:
        super().__init__(speaks=True, verbose=False)
        self._output, self._tells = output, verbose
        self.was_finished = False
        self.warnings: list[Note] = []
        self.table: list[Note] = []

    def opening(self, state: State, layout: str, checkpoints: str | None = None) -> None:
        if self._tells and state.stage is not None:
            say(f"{self._output}: resuming from {state.position()}", sys.stdout)

    def summary(self, state: State, result: Result, output: Path | None) -> None:
        self.warnings += warnings_in((*result.notes, *last_lines(state, result, output)))

    def likeness(self, state: State, result: Result) -> None:
        lines = likeness_of(state, result)
        self.warnings += warnings_in(lines)
        self.table = remarks_in(lines)

    def already_finished(self, state: State, result: Result, output: Path) -> None:
        self.was_finished = True
        self.summary(state, result, output)
