"""Scattering curves of known media, and the files that instruments would write of them."""

import h5py
import numpy as np

PHI = 0.3
# A Debye medium with a = 10 nm = 100 Å, in 1/Å.
Q = np.geomspace(5e-4, 0.2, 160)
INTENSITY = 731 / (1 + (100 * Q) ** 2) ** 2
SIGMA = 0.01 * INTENSITY


def write_columns(path, *columns, header="q (1/A)  I (1/cm)  dI", **options):
    table = np.column_stack(np.broadcast_arrays(*(columns or (Q, INTENSITY, SIGMA))))
    np.savetxt(path, table, fmt="%.8e", header=header, encoding="utf-8", **options)
    return path


def slit_smeared(q, length):
    """The closed form of (1/l) ∫₀ˡ I(√(q² + v²)) dv."""
    b, v = np.hypot(1, 100 * q), 100 * length
    return 731 / (2 * v * b**2) * (v / (b**2 + v**2) + np.arctan(v / b) / b)


def cansas(entries=(("one", INTENSITY),), q=Q, unit="1/A", extra=""):
    def points(intensity):
        return "\n".join(
            f'<Idata><Q unit="{unit}">{x}</Q><I unit="1/cm">{y}</I><Idev>{y / 100}</Idev>{extra}'
            "</Idata>"
            for x, y in zip(q, intensity, strict=True)
        )

    body = "".join(
        f'<SASentry name="{name}"><SASdata>{points(intensity)}</SASdata></SASentry>'
        for name, intensity in entries
    )
    return f'<?xml version="1.0"?>\n<SASroot xmlns="urn:cansas1d:1.1">{body}</SASroot>'


def write_nxcansas(path, **entries):
    """Each entry is a dictionary of datasets beside Q."""
    with h5py.File(path, "w") as file:
        for name, datasets in entries.items():
            group = file.create_group(f"{name}/sasdata")
            for key, values in ({"Q": Q} | datasets).items():
                group[key] = values
                group[key].attrs["units"] = np.bytes_("1/angstrom" if "Q" in key else "1/cm")
    return path


def write_pdh(path):
    header = "title\nSAXS BOX\n 160 0 0 0 0 0 0 0\n 0.0 261.2 0.0 1.0 0.1542\n 25.0 1.5 0.0 0.0 0.0"
    footer = (
        '<?xml version="1.0"?>\n<fileinfo>\n<column key="X">\n<value key="unit">n_m^-1</value>\n'
        '</column>\n<value key="name">CounterSlitLength</value>\n<value key="value">1.5</value>\n'
        "</fileinfo>"
    )
    return write_columns(path, 10 * Q, INTENSITY, SIGMA, header=header, footer=footer, comments="")
