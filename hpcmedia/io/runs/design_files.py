"""The files of a design: a folder of tries beside its output, and a record in the result."""

import contextlib
import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5py

from hpcmedia.core.errors import InputError
from hpcmedia.core.options import flag
from hpcmedia.io.atomic import put_in_place, replacing, trying_to
from hpcmedia.io.hdf5 import is_run_file, open_file, text_attribute
from hpcmedia.io.runs.checkpoints import OR_FORCE, Checkpoints
from hpcmedia.records.designed import MeasuredValue

_RECORD = "design"


def tries_of(output: Path) -> Path:
    """It exists while a design is unfinished."""
    return output.with_name(f"{output.name}.design") / "tries.json"


class Folder:
    """For one rank, but for `medium`. `identity` is all that the design depends on."""

    def __init__(self, output: Path, identity: dict[str, Any]) -> None:
        self._output, self._identity = output, json.loads(json.dumps(identity))
        self._tries = tries_of(output)
        self.path = self._tries.parent

    def medium(self, settings: dict[str, Any]) -> Path:
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
        return self.path / f"try-{digest[:16]}.h5"

    def finished(self, force: bool) -> tuple[dict[str, Any], dict[str, Any]] | None:
        """What `keep` was given, if the output is this design's. Any other output is refused."""
        if force or not self._output.exists():
            return None
        record = None
        if is_run_file(self._output):
            with open_file(self._output) as file:
                record = _RECORD in file.attrs and json.loads(text_attribute(file, _RECORD))
        if not record:
            raise InputError(f"{self._output} exists; {OR_FORCE}")
        if unlike := self._differences(record["identity"]):
            raise InputError(f"{self._output} belongs to another design: {unlike}; {OR_FORCE}")
        # A kill may have come just after the output was put in place.
        if not (self._tries.exists() and self._read()[1]):
            self.remove()
        return record["answer"], record["medium"]

    def open(self, force: bool, warn: Callable[[str], None]) -> dict[str, MeasuredValue]:
        """The tries so far. With `force`, whatever is another run's is cleared away."""
        others = Checkpoints(self._output)
        if not force and others.exist():
            raise InputError(f"{self._output} has the checkpoint of another run; {OR_FORCE}")
        others.clear(warn)
        if self._tries.exists():
            known, fault = self._read()
            if not fault:
                return known
            if not force:
                raise InputError(f"{self.path} {fault}; {OR_FORCE}")
            self.remove()
        with trying_to(f"make the folder {self.path}"):
            self.path.mkdir(exist_ok=True)
        self.write({})
        return {}

    def write(self, known: dict[str, MeasuredValue]) -> None:
        tries = {key: asdict(each) for key, each in known.items()}
        with replacing(self._tries) as temporary:
            temporary.write_text(json.dumps({"identity": self._identity, "tries": tries}))

    def keep(self, answer: dict[str, Any], medium: dict[str, Any]) -> None:
        """The try with the settings `medium` becomes the output."""
        record = {"identity": self._identity, "answer": answer, "medium": medium}
        with trying_to(f"write {self._output}"):
            with h5py.File(path := self.medium(medium), "r+", locking=False) as file:
                file.attrs[_RECORD] = json.dumps(record)
            put_in_place(path, self._output)
        self.remove()

    def remove(self) -> None:
        """Only what a design puts there."""
        with contextlib.suppress(OSError):
            for pattern in ("try-*", ".try-*", ".tries.*", self._tries.name):
                for path in self.path.glob(pattern):
                    path.unlink()
            self.path.rmdir()

    def _read(self) -> tuple[dict[str, MeasuredValue], str]:
        """The tries, and why they cannot be used, if they cannot."""
        with trying_to(f"read {self._tries}"):
            text = self._tries.read_bytes()
        try:
            stored = json.loads(text)
            known = {key: MeasuredValue(**each) for key, each in stored["tries"].items()}
            unlike = self._differences(stored["identity"])
        except (ValueError, TypeError, KeyError, AttributeError):
            return {}, "is damaged"
        return known, unlike and f"belongs to another design: {unlike}"

    def _differences(self, stored: dict[str, Any]) -> str:
        return "; ".join(
            f"{flag(key)} is {there} there and {here} here"
            for key in stored | self._identity
            if (there := stored.get(key, "not given"))
            != (here := self._identity.get(key, "not given"))
        )
