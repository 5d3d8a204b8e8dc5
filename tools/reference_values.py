"""Work out tests/reference.json in high precision, without the package.

    python tools/reference_values.py > tests/reference.json

Wherever there are two routes, in real space and by the spectrum, both are taken and must agree.
"""

import json
from collections.abc import Callable
from typing import Any

import mpmath as mp
import numpy as np

mp.mp.dps = 30
Function = Callable[[Any], Any]
PIECES = [0, *(mp.mpf(10) ** n for n in range(-4, 5)), mp.inf]
# The Madelung constant of the simple cubic lattice, and Stokes drags of its spheres by φ. They are
# inputs: the drags are those of Zick and Homsy's problem, to the digits that are known here.
MADELUNG, DRAGS = 2.83729747948062, {"0.25": 9.062280264, "0.5": 37.010834}


def _antihyperuniform(x: Any) -> Any:
    with mp.workdps(30 + 5 * int(max(mp.log10(x), 0))):
        cos, sin = mp.cos(x), mp.sin(x)
        return (
            4 * mp.pi / x * (mp.ci(x) * (x * cos + sin) + (mp.si(x) - mp.pi / 2) * (x * sin - cos))
        )


# f(r/a), F(ka), and α and B of F → Bx^α.
MODELS: dict[str, tuple[Function, Function, int, Any]] = {
    "debye": (lambda x: mp.exp(-x), lambda x: 8 * mp.pi / (1 + x * x) ** 2, 0, 8 * mp.pi),
    "hyperuniform": (
        lambda x: mp.exp(-x) * mp.cos(x / mp.sqrt(3)),
        lambda x: (
            216 * mp.pi * (3 * x * x + 8) * x * x / mp.polyval([81, 216, 432, 384, 256], x * x)
        ),
        2,
        27 * mp.pi / 4,
    ),
    "antihyperuniform": (lambda x: 1 / (1 + x) ** 2, _antihyperuniform, -1, 2 * mp.pi**2),
}


def agreed(first: Any, second: Any) -> Any:
    assert mp.almosteq(first, second, 1e-14), (first, second)
    return first


def wave(f: Function, power: int, k: Any) -> Any:
    """∫ x^power f(x) exp(ikx) dx, along a ray on which it decays."""
    turn = mp.expjpi(0.25)
    return turn * mp.quad(
        lambda t: (turn * t) ** power * f(turn * t) * mp.expj(k * turn * t), PIECES
    )


def density(f: Function, F: Function, k: Any) -> Any:
    return agreed(F(k), 4 * mp.pi / k * wave(f, 1, k).imag)


def excess(f: Function, F: Function, t: Any) -> Any:
    walk = mp.quad(lambda x: x * x * mp.exp(-x * x) * f(2 * x * mp.sqrt(t)), PIECES)
    modes = mp.quad(lambda y: y * y * F(y / mp.sqrt(t)) * mp.exp(-y * y), [*PIECES[:6], 4, 12])
    return agreed(4 / mp.sqrt(mp.pi) * walk, modes / (2 * mp.pi**2 * t**1.5))


def window_variance(f: Function, F: Function, radius: Any) -> Any:
    return 24 * mp.quad(
        lambda x: x * x * f(2 * radius * x) * (1 - x) ** 2 * (1 + x / 2), [0, 0.1, 1]
    )


def box_lp2(f: Function, F: Function, a: Any, side: int = 128) -> Any:
    """A lattice sum, which hands over smoothly to an integral around |n| = 30."""

    def term(n: Any) -> Any:
        return F(2 * mp.pi * a * n / side) * a / (4 * mp.pi**2 * side * n * n)

    squares = np.arange(-50, 51) ** 2
    counts = np.bincount((squares[:, None, None] + squares[:, None] + squares).ravel())[:2501]
    radii = [(mp.sqrt(square), int(count)) for square, count in enumerate(counts) if square * count]
    near = mp.fsum(count * term(n) * mp.erfc((n - 30) / 3) for n, count in radii)
    edges = [10, 20, 30, 40, 50, 500, 1e4, 1e6, mp.inf]
    return (
        near + mp.quad(lambda n: 4 * mp.pi * n * n * term(n) * mp.erfc((30 - n) / 3), edges)
    ) / 2


def attenuation_loss(f: Function, F: Function, q: Any) -> Any:
    return q / (4 * mp.pi) * mp.quad(lambda y: y * F(y), [0, q, 2 * q])


def table(definition: str, name: str, points: list[float], value: Callable[..., Any]) -> Any:
    columns = {key: [value(f, F, mp.mpf(x)) for x in points] for key, (f, F, *_) in MODELS.items()}
    return {"definition": definition, name: points, **columns}


def long_time(alpha: int, amplitude: Any) -> dict[str, Any]:
    exponent = (3 + alpha) / 2
    return {
        "alpha": alpha,
        "exponent": exponent,
        "C": amplitude * mp.gamma(exponent) / (4 * mp.pi**2),
    }


def spheres(phi: float, drag: float) -> dict[str, Any]:
    lp2 = phi * (2 / 5 - MADELUNG / 3 * mp.cbrt(3 * phi / (4 * mp.pi)) + phi / 5)
    k0 = 2 / (9 * phi * drag)
    return {"k0_over_b2": k0, "lp0_2_over_b2": lp2, "k0_over_lp0_2": k0 / lp2}


def values() -> dict[str, Any]:
    waves = [0.1, 0.5, 1.0, 2.0]
    lp2 = {
        name: agreed(wave(f, 1, 0).real, mp.quad(F, PIECES) / (2 * mp.pi**2))
        if alpha > -1
        else None
        for name, (f, F, alpha, _) in MODELS.items()
    }
    return {
        "spectral_density": table(
            "density / (phi1 phi2 a^3)", "ka", [0.01, 0.1, 0.5, 1, 2, 5, 20, 200], density
        ),
        "excess_spreadability": table(
            "[S(inf) - S(t)] / phi1", "Dt_over_a2", [1e-3, 0.1, 1, 10, 1e3, 1e5], excess
        ),
        "long_time": {"definition": "the same tends to C (Dt/a^2)^-exponent"}
        | {name: long_time(*model[2:]) for name, model in MODELS.items()},
        "lp2": {"definition": "lp^2 / (phi1 phi2 a^2); null if it diverges", **lp2}
        | {"stealthy_limit": 1 / (4 * mp.pi**2)},
        "local_volume_fraction_variance": table(
            "sigma^2(R) / (phi1 phi2)", "R_over_a", [0.5, 1, 5, 20], window_variance
        ),
        "simple_cubic_reference": {"definition": "spheres of radius b, by solid fraction"}
        | {phi: spheres(float(phi), drag) for phi, drag in DRAGS.items()},
        "periodic_box_lp2": table("lp^2 / (phi1 phi2 a^2) at L = 128", "a", [5, 10, 25], box_lp2),
        "dielectric_A2_real": table(
            "Re A2 / (phi1 phi2)", "Qa", waves, lambda f, F, q: q * wave(f, 0, 2 * q).imag
        ),
        "dielectric_A2_imag": table("Im A2 / (phi1 phi2)", "Qa", waves, attenuation_loss),
    }


if __name__ == "__main__":
    print(json.dumps(values(), indent=1, default=lambda number: float(mp.nstr(number, 15))))
