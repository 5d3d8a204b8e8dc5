"""The exceptions and the warning that users are meant to catch.

Messages are written with the command line's flags. A public function shows its keywords instead.
"""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_CHOICES = "modes shells structure balanced paper random field shaping stealthy spectrum s2"
_CHOICES += " diffusion flow walls mirror x y z cylinder"
_VALUE = "|".join([r"\d(?:[\w./:,+-]*\w)?", "autocovariance", *_CHOICES.split()])
# A command in backticks is left as it is, and so is another program's --flag=value.
_FLAG = re.compile(rf"`[^`]*`|(?<![\w/.-])--([a-z][a-z-]*)(?![\w=/-]|\.\w)(?: ({_VALUE})\b)?")
_NUMBER = re.compile(r"[\d.]+(e[+-]?\d+)?")
_SWITCHES = ("force", "periodic", "solve", "smooth", "connected")
_OURS = ("hpcmedia.", "contextlib")


class _Worded(BaseException):
    with_flags: str | None = None


class InputError(_Worded, ValueError):
    """Something that was given cannot be used. The message names the cause and the cure.

    Examples
    --------
    >>> try:
    ...     hpcmedia.Settings(model="debye", a=5, phi=2)
    ... except hpcmedia.InputError as error:
    ...     print(error)
    phi must be strictly between 0 and 1, not 2
    """


class HpcmediaWarning(_Worded, UserWarning):
    """Something that makes a result less trustworthy, or a run less safe.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", hpcmedia.HpcmediaWarning)
    """


class Stopped(BaseException):
    """A signal or the wall time stopped a run, which can be resumed from its checkpoint.

    Like KeyboardInterrupt, it passes through ``except Exception``. From `solve`, it has the numbers
    solved so far as `solution`, or None there; so has an `InputError` from writing the fields.

    Examples
    --------
    >>> settings = hpcmedia.Settings(model="debye", a=2, phi=0.5, size=32, walltime=1e-6)
    >>> try:
    ...     hpcmedia.construct(settings, "late.h5")
    ... except hpcmedia.Stopped:
    ...     print("to be resumed")
    to be resumed
    """


@contextmanager
def naming_keywords() -> Iterator[None]:
    """Every public function wears this as a decorator."""
    try:
        yield
    except InputError as error:
        _reword(error)
        raise


def warn(note: str) -> None:
    """Warn at the line of the user's program that called us."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OURS):
        level, frame = level + 1, frame.f_back
    warning = HpcmediaWarning(note.removeprefix("warning: "))
    _reword(warning)
    warnings.warn(warning, stacklevel=level)


def warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        if note.startswith("warning: "):
            warn(note)


def _reword(error: _Worded) -> None:
    def keyword(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        name, value = found[1].replace("-", "_"), found[2]
        if value is None:
            return f"{name}=True" if name in _SWITCHES else name
        return f"{name}={value if _NUMBER.fullmatch(value) else repr(value)}"

    if error.with_flags is None:
        error.with_flags = str(error)
        error.args = (_FLAG.sub(keyword, error.with_flags),)
