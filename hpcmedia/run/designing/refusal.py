"""Why a goal is out of reach: the range that was found, and what would help."""

from collections.abc import Sequence

from hpcmedia.core.errors import InputError
from hpcmedia.core.options import flag
from hpcmedia.records.designed import Try
from hpcmedia.reports.design_text import amounts, box_name, span
from hpcmedia.run.designing.asking import Wish


class OutOfReachError(InputError):
    """No medium that the search can build has the wanted value."""


def refusal(wish: Wish, tries: Sequence[Try], name: str) -> OutOfReachError:
    tries = [each for each in tries if each.property == name and not each.rough]
    first, tries = tries[0], [each for each in tries if not each.found.refusal]
    if not tries:
        return OutOfReachError(first.found.refusal)
    box = f"in a box of {box_name(first.medium['size'])} voxels"
    values = [each.found.value for each in tries if each.found.value]
    if not values:
        return OutOfReachError(
            f"the {name} is out of reach: {box}, the pores did not percolate in any try; raise "
            "the porosity" + ", or --connectivity" * ("tortuosity" not in wish.wanted)
        )
    wanted, setting = wish.wanted[name], "connectivity" if name == "tortuosity" else "a"
    turned = span([each.medium[setting] for each in tries])
    closed = "" if len(values) == len(tries) else ", or closed pores"
    if name == "tortuosity":
        cure = f"{'lower' if wanted > max(values) else 'raise'} the porosity"
    elif wanted > max(values):
        # A wavelength limits the pores' size, however long a is.
        cure = f"raise {' and '.join([*map(flag, wish.fixed_lengths), '--size'])}"
        cure += ", or use larger voxels" * (not wish.fixed_lengths)
    else:
        cure = "use smaller voxels"
    goal, found = (amounts(name, each, wish.voxel_size) for each in ([wanted], values))
    return OutOfReachError(
        f"the {name}{' spreadability' * (name == 'excess')} {goal} is out of reach: {box}, "
        f"{setting} = {turned} gave {found}{closed}; {cure}"
    )
