"""The keywords with which the public functions read an image."""

from collections.abc import Mapping
from typing import Any

from hpcmedia.records.settings import IMAGE_OPTIONS

IMAGE_KEYWORDS = (*IMAGE_OPTIONS, "periodic", "dimensions")


def reading_of(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """From the `locals()` of a public function, the options for `read_planes`."""
    return {name: arguments[name] for name in IMAGE_KEYWORDS}
