"""The columns that the user names or numbers."""

import re
from collections.abc import Sequence
from pathlib import Path

from hpcmedia.core.errors import InputError


def chosen_columns(
    path: Path, chosen: str, names: Sequence[str], numeric: Sequence[int]
) -> list[int]:
    """Indices from text such as "1,3" or "q,I,dI". A name may be given without its unit."""
    found = []
    for word in (part.strip().casefold() for part in chosen.split(",")):
        exact = [c for c in numeric if word in (str(c + 1), names[c].casefold())]
        bare = [c for c in numeric if word == re.split(r"\s*[(\[/ ]", names[c].casefold())[0]]
        found.append(exact or bare)
    indices = [each[0] for each in found if len(each) == 1]
    if not len(set(indices)) == len(found) in (2, 3):
        listed = "; ".join(f"{c + 1} {names[c]}".strip() for c in numeric[:20])
        raise InputError(
            f"--columns {chosen} must pick two or three different columns, as in 1,2,3; those with "
            f"numbers in {path} are: {listed}"
        )
    return indices
