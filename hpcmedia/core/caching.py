"""Records whose cached tables are quicker to rebuild than to send to another rank."""

from dataclasses import fields
from typing import Any


class PickledBare:
    """A dataclass that is pickled with its fields alone."""

    def __getstate__(self: Any) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
