"""What an exported file's format cannot say, as one line of text that other programs skip."""

import json
import re
from dataclasses import asdict, dataclass

from hpcmedia.core.units import to_metres

_LINE = re.compile(r'hpcmedia (\{"shape"[^{}]*\})')


@dataclass(frozen=True)
class Stamp:
    """`shape` shows if another program has cropped the image and kept the line."""

    shape: tuple[int, ...]
    periodic: bool = False
    voxel_size: float | None = None
    outside: int | None = None

    def __str__(self) -> str:
        return f"hpcmedia {json.dumps(asdict(self))}"


def find_stamp(text: str) -> Stamp | None:
    if (line := _LINE.search(text)) is None:
        return None
    said = json.loads(line[1])
    outside = None if said["outside"] is None else int(said["outside"])
    shape = tuple(map(int, said["shape"]))
    return Stamp(shape, said["periodic"] is True, to_metres(said["voxel_size"]), outside)
