"""What a run gives back."""

from dataclasses import dataclass

from hpcmedia.core.arrays import Floats, Integers, Medium
from hpcmedia.objectives.spectrum import Spectrum
from hpcmedia.records.curve import MeasuredCurve
from hpcmedia.records.settings import Settings


@dataclass(frozen=True, eq=False)
class History:
    """Each is [round, replica], after that round; `start_error` is [step of the start, replica]."""

    start_error: Floats
    error: Floats
    energy: Floats
    temperature: Floats
    acceptance: Floats


@dataclass(frozen=True, eq=False)
class Tempering:
    """temperatures, energies: of the last round, by rung from the coldest.

    exchange_rates: between each rung and the next; NaN if never tried. round_trips: by replica.
    """

    temperatures: Floats
    energies: Floats
    exchange_rates: Floats
    round_trips: Integers


@dataclass(frozen=True, eq=False)
class Result:
    """The best medium of a run, indexed [z, y, x], with 1 for phase 1.

    error, paper_energy, spectrum, beyond: from a fresh FFT of that medium. `spectrum` is over
        the constrained modes, and `beyond` over the others up to k = π.
    stopped: "tolerance", "rounds" or "stalled"; None for a checkpoint.
    settings: with the defaults and the seed filled in. target: its description.
    notes: what was said of the target, warnings included.
    curve: the measurement, if the target is a scattering curve.
    """

    medium: Medium
    error: float
    paper_energy: float
    spectrum: Spectrum
    beyond: Spectrum
    stopped: str | None
    history: History
    tempering: Tempering
    settings: Settings
    target: str
    notes: tuple[str, ...]
    seconds: float
    curve: MeasuredCurve | None = None

    @property
    def converged(self) -> bool:
        """Whether the error is within the tolerance; with no tolerance, whether the run is over."""
        tol = self.settings.tol
        return self.stopped is not None if tol is None else self.error <= tol

    def __repr__(self) -> str:
        return f"<Result: {self.target}, {len(self.medium)}³, error {self.error:.3g}>"
