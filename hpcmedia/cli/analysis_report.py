"""An analysis as text for people."""

import textwrap

from hpcmedia.analysis.analysis_tree import AXES, CURVES, Analysis, find, unit_of

_LABEL_WIDTH = 30
_LONGEST_TABLE = 12
_FLOW = (("ℓp²", "lp2"), ("permeability", "permeability"), ("upper bound", "permeability_bound"))


def format_report(analysis: Analysis, *, every_time: bool) -> str:
    """Curves are thinned to a few rows, apart from the times that the user asked for."""
    report = _Report(analysis)
    is_model = analysis["voxel_face_surface"] is None
    report.heading(_title(analysis))
    report.value("volume fraction φ", "phi")
    report.row(
        "porosity, 1 − φ", _with_error(1 - analysis["phi"], find(analysis, "standard_error.phi"))
    )
    report.value("correlation length (1/e)", "correlation_length")
    report.value("specific surface, smooth", "specific_surface")
    if not is_model:
        report.value("specific surface, voxel faces", "voxel_face_surface")
        report.value("anisotropy (0 to 1)", "anisotropy")
        report.heading("Clusters")
        report.clusters()
        report.heading("Pores")
        report.pores()
    report.heading("Long-range order")
    report.order()
    if not is_model:
        report.heading("Flow through phase 2, in the sample as it is")
        for label, key in _FLOW:
            report.value(label, key)
    report.heading("Flow through phase 2, in the infinite medium")
    for label, key in _FLOW:
        report.value(label, f"infinite_medium.{key}")
    report.lines += ["", _wrapped("  ", analysis["permeability_accuracy"])]
    report.table("Excess spreadability S(∞) − S(t)", "spreadability", thin=not every_time)
    report.table("Local volume fraction variance σ²(R)", "volume_fraction_variance")
    report.table("Effective dielectric constant", "dielectric")
    if analysis["notes"]:
        report.heading("Notes")
        report.lines += [_wrapped("  - ", note) for note in analysis["notes"]]
    return "\n".join(report.lines[1:])


def _title(analysis: Analysis) -> str:
    parts = [analysis["source"]]
    if analysis["shape"]:
        parts.append(" × ".join(map(str, analysis["shape"])))
    if analysis["periodic"] is not None:
        parts.append("periodic" if analysis["periodic"] else "not periodic")
    return ", ".join(parts) + (" (± one standard error)" if "samples" in analysis else "")


def _wrapped(start: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=start, subsequent_indent=" " * len(start))


def _with_error(value: float | None, error: float | None, digits: int = 5) -> str:
    if value is None:
        return "none"
    return f"{value:.{digits}g}" + (f" ± {error:.2g}" if error else "")


def _unit(key: str, length: str) -> str:
    return f" {unit_of(key, length)}".rstrip()


class _Report:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.lines: list[str] = []
        self.reasons_given: set[str] = set()

    def heading(self, text: str) -> None:
        self.lines += ["", text]

    def row(self, label: str, text: str) -> None:
        self.lines.append(_wrapped(f"  {label:{_LABEL_WIDTH}} ", text))

    def missing(self, label: str, key: str) -> None:
        reason = self.analysis["reasons"].get(key, "")
        self.row(label, "none, as above" if reason in self.reasons_given else f"none: {reason}")
        self.reasons_given.add(reason)

    def quantity(self, key: str) -> str:
        texts = [
            _with_error(find(tree, key), find(tree, f"standard_error.{key}")) + _unit(key, length)
            for tree, length in ((self.analysis, "voxel"), (self.analysis["physical"], "m"))
            if find(tree, key) is not None
        ]
        return " = ".join(texts)

    def value(self, label: str, key: str) -> None:
        if find(self.analysis, key) is None:
            self.missing(label, key)
        else:
            self.row(label, self.quantity(key))

    def clusters(self) -> None:
        if self.analysis["clusters"] is None:
            self.missing("clusters", "clusters")
            return
        for name, found in self.analysis["clusters"].items():
            axes, untold = [], []
            for axis, crosses in found["percolates"].items():
                reason = self.analysis["reasons"].get(f"clusters.{name}.percolates.{axis}", "")
                if "mask" in reason:
                    untold.append(axis)
                elif crosses is not False:
                    axes.append(axis if crosses else f"{axis} (some samples)")
            verdicts = [f"percolates along {', '.join(axes)}"] if axes else []
            if not axes and len(untold) < len(found["percolates"]):
                verdicts.append("does not percolate")
            if untold:
                verdicts.append(f"the mask hides whether it spans {', '.join(untold)}")
            self.row(
                f"phase {name[-1]}",
                f"{found['count']:.7g}, the largest {found['largest_fraction']:.2%} of the phase; "
                + "; ".join(verdicts),
            )

    def pores(self) -> None:
        for axis in AXES:
            self.value(f"mean chord along {axis}", f"mean_chord.phase2.{axis}")
        self.value("mean distance to the solid", "mean_pore_size")
        if self.analysis["euler_characteristic_2d"] is None:
            self.value("Euler characteristic", "euler_characteristic")
        else:
            self.value("Euler characteristic, 2D", "euler_characteristic_2d")

    def order(self) -> None:
        small_k, law = self.analysis["small_k"], self.analysis["long_time"]
        if small_k["class"] is None:
            self.missing("class", "small_k.class")
        else:
            self.row("class", small_k["class"])
        if small_k["stealthy_below"] is not None:
            self.value("χ̃ vanishes up to K", "small_k.stealthy_below")
            tail = f"exp(−{law['decay_rate']:.4g} Dt) or faster"
        elif small_k["exponent"] is not None:
            alpha = _with_error(round(small_k["exponent"], 3) + 0.0, small_k["uncertainty"])
            self.row("small-k exponent α", alpha)
            exponent = _with_error(law["exponent"], law["uncertainty"], 3)
            tail = f"{law['coefficient']:.4g} (Dt)^−n, n = {exponent}"
        else:
            self.missing("small-k exponent α", "small_k.exponent")
            return
        self.row("excess at long times", f"{tail}; Dt in voxel²")

    def table(self, title: str, name: str, *, thin: bool = True) -> None:
        self.heading(title)
        if (curve := self.analysis[name]) is None:
            self.missing("", name)
            return
        abscissa, *ordinates = CURVES[name]
        columns = {f"{abscissa} in{_unit(abscissa, 'voxel')}": curve[abscissa]}
        if self.analysis["physical"] is not None:
            columns[f"{abscissa} in{_unit(abscissa, 'm')}"] = self.analysis["physical"][name][
                abscissa
            ]
        cells = {
            head.replace("in /", "in 1/"): [f"{x:.4g}" for x in xs] for head, xs in columns.items()
        }
        for key in ordinates:
            errors = find(self.analysis, f"standard_error.{name}.{key}") or [0] * len(curve[key])
            cells[key] = list(map(_with_error, curve[key], errors))
        rows = list(zip(*cells.values(), strict=True))
        step = 5 if thin and len(rows) > _LONGEST_TABLE else 1
        for row in (tuple(cells), *rows[::step]):
            self.lines.append(("  " + "".join(f"{cell:25}" for cell in row)).rstrip())
        for key in (f"{name}.{key}" for key in ordinates):
            if key in self.analysis["reasons"]:
                self.missing("where no value is shown", key)
