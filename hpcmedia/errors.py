"""The one exception that users are meant to catch."""


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause and the cure."""
