"""The small phrases that many messages share."""

from collections.abc import Iterable, Sequence


def listed(names: Sequence[str], most: int | None = None) -> str:
    """As in "a, b and c". Beyond the first `most`, names are only counted."""
    if most is not None and len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def percent(share: float, figures: int = 2) -> str:
    """To so many significant figures."""
    return "under 0.001 %" if 0 < share < 1e-5 else f"{float(f'{100 * share:.{figures}g}'):g} %"


def span(values: Iterable[float], form: str = ".4g") -> str:
    """As in "2 to 5", or one figure if the ends look alike."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{end:{form}}" for end in (ordered[0], ordered[-1])))


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """The end of a message about a mistyped word, or nothing if no known word is near it."""
    from difflib import SequenceMatcher

    def bare(name: object) -> str:
        return str(name).lower().lstrip("-").replace("_", "-")

    def likeness(name: str) -> float:
        typed, meant = bare(word), bare(name)
        ratio = SequenceMatcher(None, typed, meant).ratio()
        is_part = min(len(typed), len(meant)) > 2 and (typed in meant or meant.startswith(typed))
        is_shuffled = sorted(typed) == sorted(meant)
        return max(ratio, 0.7 + ratio / 10) if is_part or is_shuffled else ratio

    nearest = max(known, key=likeness, default=None)
    return f"; did you mean {nearest}?" if nearest and likeness(nearest) > 0.6 else ""
