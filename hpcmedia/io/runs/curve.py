"""The group /curve of a result or checkpoint: arrays as datasets, and the rest as attributes."""

from typing import Any

import h5py
import numpy as np

from hpcmedia.io.hdf5 import text_attribute
from hpcmedia.records.curve import MeasuredCurve


def curve_contents(curve: MeasuredCurve | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """Attributes by group, and arrays by path."""
    if curve is None:
        return {}, {}
    arrays = {name: each for name, each in vars(curve).items() if isinstance(each, np.ndarray)}
    rest = {name: each for name, each in vars(curve).items() if name not in arrays}
    return {"curve": rest}, {f"curve/{name}": each for name, each in arrays.items()}


def stored_curve(file: h5py.File) -> MeasuredCurve | None:
    if "curve" not in file:
        return None
    group = file["curve"]
    values: dict[str, Any] = {name: dataset[()] for name, dataset in group.items()}
    for name, value in group.attrs.items():
        values[name] = text_attribute(group, name) if name.endswith("unit") else float(value)
    return MeasuredCurve(**values)
