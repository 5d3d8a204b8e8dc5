"""What `solve` must say of a medium because of how it was built."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from hpcmedia.io.hdf5 import is_run_file, open_file, stored_settings, text_attribute
from hpcmedia.io.images.files import request_for

_WARNING = "warning: "


def origin_notes(source: Any, planar: bool) -> tuple[str, ...]:
    """There are none unless the source is a result, or the file of one. For one rank."""
    settings, notes = _stored(source)
    repeated = [
        f"{_WARNING}when this medium was built: {note.removeprefix(_WARNING)}"
        for note in notes
        if note.startswith(_WARNING)
    ]
    if basis := _basis(settings, notes, planar):
        repeated.append(
            f"{_WARNING}this medium was built from {basis}, so its connectivity was assumed, not "
            "measured; media that fit equally well can differ several times over in transport"
        )
    return tuple(repeated)


def _stored(source: Any) -> tuple[Mapping[str, Any], Sequence[str]]:
    if hasattr(source, "medium"):
        return vars(source.settings), source.notes
    if isinstance(source, str | PathLike):
        path = request_for(Path(source), None).path
        if path.is_file() and is_run_file(path):
            with open_file(path) as file:
                return stored_settings(file) or {}, json.loads(text_attribute(file, "notes"))
    return {}, ()


def _basis(settings: Mapping[str, Any], notes: Sequence[str], planar: bool) -> str | None:
    """The measurement that the medium was built from, if that does not fix the connectivity."""
    if settings.get("target_scattering") is not None or settings.get("target") is not None:
        return "a curve"
    if settings.get("target_image") is None:
        return None
    # The image may be gone by now, and only the account of its reading tells that it was 2D.
    if not planar and any(" pixels (" in note for note in notes):
        return "a slice"
    return None if settings.get("match") == "structure" else "an image's spectrum alone"
