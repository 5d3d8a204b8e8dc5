"""What a run prints. The details that it leaves out are in its result, where `info` shows them."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from hpcmedia.core.console import say, shell_word
from hpcmedia.core.notes import DETAIL, Note, warn, warning, warnings_in
from hpcmedia.records.result import Result
from hpcmedia.records.state import State
from hpcmedia.run import wording
from hpcmedia.run.progress import ProgressBar
from hpcmedia.stages.stage import Stage
from hpcmedia.targets.curves.comparison import describe_misfit


class Report:
    """Only the rank that `speaks` warns, and only if `verbose` does it print."""

    def __init__(self, speaks: bool, verbose: bool) -> None:
        self._speaks, self._verbose = speaks, speaks and verbose
        self._bar = ProgressBar(self._verbose, to_stdout=True)
        self._notes_said: set[str] = set()

    def say(self, line: str) -> None:
        self.close()
        if Note(line).is_warning:
            if self._speaks:
                warn(line)
        elif self._verbose:
            say(line, sys.stdout)

    def notes(self, notes: Iterable[str], details: bool = False) -> None:
        """Those that are new: a stage may add some."""
        for note in map(Note, notes):
            if note not in self._notes_said and (details or note.kind != DETAIL):
                self.say(note if note.is_warning else f"note: {note}")
                self._notes_said.add(note)

    def close(self) -> None:
        self._bar.close()

    def opening(self, state: State, layout: str, checkpoints: str | None = None) -> None:
        self.say(f"target: {wording.of_target(state)}")
        self.say(f"layout: {layout}")
        if checkpoints:
            self.say(f"checkpoints: {checkpoints}")
        if state.stage is None:
            self.notes(state.notes)
        else:
            self._repeat_warnings(state)
            self.say(f"resuming from {state.position()}")

    def _repeat_warnings(self, state: State) -> None:
        """The other notes of a stored run were given when it began."""
        self.notes(warnings_in(state.notes))
        self._notes_said.update(state.notes)

    def progress(self, state: State, stage: Stage) -> None:
        # The step between the start and the first round only measures the start.
        if self._verbose and (state.progress.rounds or not state.progress.started):
            share = stage.share_done() or wording.share_done(state)
            self._bar.show(wording.of_progress(state, stage), share, state.progress.seconds)

    def already_finished(self, state: State, result: Result, output: Path) -> None:
        self.say(f"{output} is already finished, and was left as it is")
        self._repeat_warnings(state)
        self.summary(state, result, output)
        if result.settings.tol is None and result.stopped == "stalled" and state.progress.rounds:
            self.say("to go deeper, give a --tol below that error")

    def likeness(self, state: State, result: Result) -> None:
        """The other ranks leave their voxels packed."""
        for line in likeness_of(state, result) if self._speaks else ():
            self.say(line)

    def summary(self, state: State, result: Result, output: Path | None) -> None:
        self.say(wording.of_ending(result))
        self.notes(result.notes)
        for line in last_lines(state, result, output):
            self.say(line)


def last_lines(state: State, result: Result, output: Path | None) -> Iterator[str]:
    yield from describe_misfit(result)
    yield from wording.of_tempering(result)
    if output is not None:
        yield f"the medium is in {output}; `hpcmedia info {shell_word(output)}` tells more"
    if not result.converged:
        limit = wording.of_limit(result, "kmax" in state.defaulted)
        yield warning(f"the error is above the tolerance of {result.settings.tol:g}: {limit}")


def likeness_of(state: State, result: Result) -> list[str]:
    """Nothing, unless the target is an image."""
    if state.target.summary is None:
        return []
    from hpcmedia.run.likeness import describe_likeness

    return describe_likeness(state.target.summary, result)
