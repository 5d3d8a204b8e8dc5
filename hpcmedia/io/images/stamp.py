"""What an exported file's format cannot say, as one line of text that other programs skip."""

import json
import re
from dataclasses import asdict, dataclass

from hpcmedia.core.checks import positive
from hpcmedia.core.units import shortest_side, to_metres

_LINE = re.compile(r'hpcmedia (\{"shape"[^{}]*\})')


@dataclass(frozen=True)
class Stamp:
    """`shape` shows if another program has cropped the image and kept the line.

    sides, planar: as in `Sample`, but `sides` is empty for cubes, and `planar` may be unknown.
    model: the name of the model that a medium was built from, as long as it is whole.
    """

    shape: tuple[int, ...]
    periodic: bool = False
    voxel_size: float | None = None
    outside: int | None = None
    sides: tuple[float, ...] = ()
    planar: bool | None = None
    model: str | None = None

    @classmethod
    def of_result(cls, shape: tuple[int, ...], settings: dict[str, object]) -> "Stamp":
        size, model = shortest_side(settings.get("voxel_size")), settings.get("model")
        planar = sum(side > 1 for side in shape) == 2
        return cls(shape, True, size, planar=planar, model=str(model) if model else None)

    @property
    def spacing(self) -> tuple[float, ...]:
        """A voxel's sides in the array's order: in metres, or else with the shortest as 1."""
        size = self.voxel_size or 1.0
        if not self.sides:
            return (size,) * len(self.shape)
        return tuple(float(f"{size * side:.12g}") for side in self.sides)

    def __str__(self) -> str:
        return f"hpcmedia {json.dumps(asdict(self))}"


def find_stamp(text: str) -> Stamp | None:
    if (line := _LINE.search(text)) is None:
        return None
    said = json.loads(line[1])
    return Stamp(
        tuple(map(int, said["shape"])),
        said["periodic"] is True,
        to_metres(said["voxel_size"]),
        None if said["outside"] is None else int(said["outside"]),
        tuple(positive("a voxel's side in the file", side) for side in said.get("sides", ())),
        None if said.get("planar") is None else said["planar"] is True,
        str(said["model"]) if said.get("model") else None,
    )
