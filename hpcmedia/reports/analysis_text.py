"""An analysis as text for people."""

import textwrap

from hpcmedia.analysis.analysis_tree import (
    AXES,
    CURVES,
    Analysis,
    dimensions_of,
    find,
    is_slice,
    unit_of,
)
from hpcmedia.analysis.ensemble import TRUE_OF
from hpcmedia.analysis.morphology import NO_FLAT_ENDS
from hpcmedia.core.units import format_length

_LABEL_WIDTH = 30
_LONGEST_TABLE = 12
_FLOW = (
    ("ℓp²", "lp2"),
    ("permeability estimate", "permeability"),
    ("upper bound on mean of x, y, z", "permeability_bound"),
)


def format_report(analysis: Analysis, *, every_time: bool) -> str:
    """Curves are thinned to a few rows, apart from the times that the user asked for."""
    report = _Report(analysis)
    report.heading(_title(analysis))
    if "labels" in analysis:
        _of_labels(report, analysis)
    else:
        _of_two_phases(report, analysis, every_time)
    if analysis["notes"]:
        report.heading("Notes")
        report.lines += [_wrapped("  - ", note) for note in analysis["notes"]]
    return "\n".join(report.lines[1:])


def _of_labels(report: "_Report", analysis: Analysis) -> None:
    flat = dimensions_of(analysis) == 2
    for name in analysis["labels"]:
        report.heading(f"Label {name}")
        report.value("area fraction" if flat else "volume fraction", f"labels.{name}.fraction")
        report.value("specific surface, smooth", f"labels.{name}.specific_surface")
        report.value("mean local thickness", f"mean_local_thickness.{name}")
        report.clusters("clusters", f"labels.{name}.clusters")
    report.heading("Interface length per area" if flat else "Interface area per volume")
    for pair, area in analysis["interfaces"].items():
        if area or len(analysis["interfaces"]) <= _LONGEST_TABLE:
            report.value(f"between {pair.replace(',', ' and ')}", f"interfaces.{pair}")
    report.heading("Triple points per area" if flat else "Triple-phase lines, length per volume")
    for triple in analysis["triple_lines"]:
        report.value(f"of {triple.replace(',', ', ')}", f"triple_lines.{triple}")
    if len(analysis["triple_lines"]) != 1:
        report.value("all", "triple_line_density")


def _of_two_phases(report: "_Report", analysis: Analysis, every_time: bool) -> None:
    is_model = analysis["mean_chord"] is None
    report.value("volume fraction φ", "phi")
    porosity = _with_error(1 - analysis["phi"], find(analysis, "standard_error.phi"))
    report.row("porosity, 1 − φ", porosity)
    report.value("correlation length (1/e)", "correlation_length")
    report.value("specific surface, smooth", "specific_surface")
    if not is_model:
        report.value("specific surface, voxel faces", "voxel_face_surface")
        report.value("anisotropy (0 to 1)", "anisotropy")
        report.heading("Clusters")
        report.clusters("solid, phase 1", "clusters.phase1")
        report.clusters("pores, phase 2", "clusters.phase2")
        report.heading("Pores")
        report.pores()
        report.heading("Mean local thickness, the diameter of the largest ball that fits")
        report.value("solid, phase 1", "mean_local_thickness.phase1")
        report.value("pores, phase 2", "mean_local_thickness.phase2")
    report.heading("Long-range order")
    report.order()
    if dimensions_of(analysis) == 2:
        report.heading("Estimates of flow through the pores")
        report.missing("permeability estimate", "permeability")
    else:
        places = {"": "the sample as it is"} if not is_model else {}
        for prefix, place in (places | {"infinite_medium.": "the infinite medium"}).items():
            report.heading(f"Estimates of flow through the pores, in {place}")
            for label, key in _FLOW:
                report.value(label, prefix + key)
        report.lines += ["", _wrapped("  ", analysis["permeability_accuracy"])]
    report.table("Excess spreadability S(∞) − S(t)", "spreadability", thin=not every_time)
    report.table("Local volume fraction variance σ²(R)", "volume_fraction_variance")
    report.table("Estimate of the dielectric constant" + _echo(analysis), "dielectric")


def _echo(analysis: Analysis) -> str:
    if not (given := analysis["permittivity"]):
        return ""
    solid, pore = (
        f"{each['real']:g}" + f"{each['imag']:+g}j" * bool(each["imag"])
        for each in (given["solid"], given["pore"])
    )
    matrix = "solid" if given["matrix"] == "solid" else "pores"
    return f", with ε = {solid} in the solid and {pore} in the pores, for a wave in the {matrix}"


def shape_words(analysis: Analysis) -> str:
    """An array's order is the reverse of that of --size, so it is named where that matters."""
    shape, size = analysis["shape"], analysis["voxel_size"]
    # A section need not be one along y and x.
    axes = [axis for axis in "zyx" if find(analysis, f"voxel_sides.{axis}")]
    sides = [analysis["voxel_sides"][axis] for axis in axes]
    order = f" ({', '.join(axes or 'zyx'[-len(shape) :])})"
    named = len(set(shape)) > 1 and (len(shape) == 3 or dimensions_of(analysis) == 2)
    words = " × ".join(map(str, shape)) + order * named
    if max(sides, default=1) == 1:
        return words if size is None else f"{words} voxels of {format_length(size)}"
    if size is None:
        return f"{words} voxels of sides {' : '.join(f'{side:g}' for side in sides)}{order}"
    return f"{words} voxels of {' × '.join(format_length(size * side) for side in sides)}{order}"


def _title(analysis: Analysis) -> str:
    parts = [analysis["source"]]
    if analysis["shape"]:
        parts.append(shape_words(analysis))
        parts += ["a slice"] * is_slice(analysis)
    parts += ["a 2D medium"] * (dimensions_of(analysis) == 2)
    if analysis["periodic"] is not None:
        parts.append("periodic" if analysis["periodic"] else "not periodic")
    title = ", ".join(parts) + (" (± one standard error)" if "samples" in analysis else "")
    if any(side and side > 1 for side in (analysis.get("voxel_sides") or {}).values()):
        title += '\n  As a unit of length, "voxel" is the shortest side.'
    return title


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
        reasons = self.analysis["reasons"]
        reason = reasons.get(key) or reasons.get(key.partition(".")[0], "")
        self.row(label, "none, as above" if reason in self.reasons_given else f"none: {reason}")
        self.reasons_given.add(reason)

    def value(self, label: str, key: str) -> None:
        if find(self.analysis, key) is None:
            self.missing(label, key)
            return
        texts = (
            _with_error(find(tree, key), find(tree, f"standard_error.{key}")) + _unit(key, length)
            for tree, length in ((self.analysis, "voxel"), (self.analysis["physical"], "m"))
            if find(tree, key) is not None
        )
        self.row(label, " = ".join(texts))

    def clusters(self, label: str, key: str) -> None:
        if (found := find(self.analysis, key)) is None:
            self.missing(label, key)
            return
        axes, untold, own = [], [], AXES[: dimensions_of(self.analysis)]
        for axis, crosses in found["percolates"].items():
            reason = self.analysis["reasons"].get(f"{key}.percolates.{axis}", "")
            if NO_FLAT_ENDS in reason:
                untold.append(axis)
            elif crosses or reason.startswith(TRUE_OF):
                axes.append(axis if crosses else f"{axis} (some samples)")
        verdicts = [f"percolates along {', '.join(axes)}"] if axes else []
        if axes and found["percolating_fraction"] is not None:
            verdicts[0] = f"{found['percolating_fraction']:.2%} {verdicts[0]}"
        if not axes and len(untold) < len(own):
            verdicts.append("does not percolate")
        if untold:
            verdicts.append(f"the mask hides whether it spans {', '.join(untold)}")
        count = f"{found['count']:.7g}, the largest {found['largest_fraction']:.2%} of it"
        self.row(label, f"{count}; {'; '.join(verdicts)}")

    def pores(self) -> None:
        sides = self.analysis["voxel_sides"] or dict.fromkeys(AXES, 1)
        for axis in filter(sides.get, AXES):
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
            # Only a χ̃ that diverges as ln(1/k) has no coefficient.
            factor = "∝ ln(Dt)" if law["coefficient"] is None else f"{law['coefficient']:.4g}"
            tail = f"{factor} (Dt)^−n, n = {exponent}"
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
        path = f"{name}.{abscissa}"
        columns = {f"{abscissa} in{_unit(path, 'voxel')}": curve[abscissa]}
        if self.analysis["physical"] is not None:
            columns[f"{abscissa} in{_unit(path, 'm')}"] = find(self.analysis["physical"], path)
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
