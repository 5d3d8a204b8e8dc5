"""What the user should know about a solution. `names` are those of the array's axes."""

import math

from hpcmedia.records.solved import Solved

# Below these widths, in voxels, the grid shows: dividing the voxels of a level cut raises its
# diffusivity by over 8 %, and even a flat slit's permeability is over 5 % high.
NARROW = {"diffusivity": 3.0, "permeability": 6.0}


def conditions(dimensions: int, masked: bool, periodic: bool, flow: bool) -> list[str]:
    notes = ["periodic boundaries, with a mean gradient along one axis at a time"]
    if not periodic:
        walls = ", and the fluid does not slip on them" * flow
        notes = [f"fixed values on the two faces across each axis; the sides are sealed{walls}"]
    if masked:
        notes.append("the outside is sealed; porosity and cross-sections count only the inside")
    if dimensions == 2:
        notes.append("a 2D image is solved as the section of a prism; a 3D medium conducts better")
    return notes


def cautions(
    solved: dict[str, Solved], names: tuple[str, ...], connected: dict[str, float]
) -> list[str]:
    notes = []
    if closed := listed([name for name, porosity in connected.items() if not porosity]):
        notes.append(f"the pores do not percolate along {closed}, so nothing passes through them")
    conduction = solved.get("conductivity", Solved()).directions
    if broken := listed([names[axis] for axis, each in conduction.items() if not each.value]):
        notes.append(f"the conducting phase does not percolate along {broken}")
    for name in filter(solved.__contains__, NARROW):
        # Straight channels diffuse exactly at any width, and need no iteration.
        widths = {
            names[axis]: each.throat
            for axis, each in solved[name].directions.items()
            if each.iterations and each.throat < NARROW[name]
        }
        if widths:
            narrowest = math.floor(10 * min(widths.values()) + 1e-3) / 10
            notes.append(
                f"warning: resolution limits the {name} along {listed(list(widths))}: the throats "
                f"are about {narrowest:g} voxels wide, and should be {NARROW[name]:g} "
                "or more; use a finer scan, or a medium with a larger length a"
            )
    return notes


def failures(solved: dict[str, Solved], names: tuple[str, ...], tolerance: float) -> list[str]:
    return [
        f"warning: the {name} along {names[axis]} did not converge: its error stalled at "
        f"{direction.error:.2g}, above {tolerance:g}; raise --tol"
        for name, each in solved.items()
        for axis, direction in each.directions.items()
        if not direction.error <= tolerance
    ]


def unfinished(left: dict[str, list[str]]) -> list[str]:
    return [f"the {name} is not yet solved along {listed(axes)}" for name, axes in left.items()]


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
