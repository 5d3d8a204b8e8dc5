"""What a run would do, told without doing it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from hpcmedia.io.atomic import check_writable
from hpcmedia.io.limits import free_memory
from hpcmedia.parallel.layout import Layout
from hpcmedia.records.settings import Settings
from hpcmedia.run import advice, memory
from hpcmedia.run.new_run import new_run
from hpcmedia.run.report import Report
from hpcmedia.run.samples import paths_of


def dry_run(
    settings: Settings, output: Path | None, ranks: int, samples: int | None, verbose: bool
) -> dict[str, Any]:
    memory.check_possible(settings.size, ranks=None)
    if samples and settings.seed is None:
        settings = replace(settings, seed=advice.FIRST_SEED)
    if output is not None:
        check_writable(min(paths_of(output, settings, samples).values()) if samples else output)
    state = new_run(settings, 1 if samples else ranks).state
    layout = Layout(1 if samples else ranks, len(state.progress.ladder.holders))
    layout.check(fixed_replicas=bool(settings.ladder))
    lines = advice.on_samples(samples, ranks) if samples else advice.on_layout(state, layout)
    words = advice.describe_samples(samples, ranks) if samples else layout.describe()
    needed, report = memory.PROGRAM + memory.bytes_per_rank(state, layout), Report(True, verbose)
    report.opening(state, words, "none, as this is a dry run")
    report.say(
        f"memory: about {needed / 1e9:.2g} GB per rank; {free_memory() / 1e9:.3g} GB are free here"
    )
    for line in lines:
        report.say(line)
    notes = [*state.notes, *(line.removeprefix("note: ") for line in lines)]
    return {"layout": words, "bytes_per_rank": needed, "notes": notes, "settings": state.settings}
