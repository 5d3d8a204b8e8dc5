"""The exceptions that users are meant to catch."""


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause and the cure."""


class Stopped(BaseException):
    """A signal or the wall time stopped a run, which can be resumed from its checkpoint.

    Like KeyboardInterrupt, it passes through `except Exception`.
    """
