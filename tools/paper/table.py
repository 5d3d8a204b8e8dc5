"""The paper's Table I beside ours and the upper bound; and its stopping energy beside ours."""

import itertools

import hpcmedia
from paper.cases import FRACTIONS, LENGTHS, MODELS, Case, Study

# k/a² as printed, for a = 5, 10 and 25.
PRINTED = {
    ("debye", 0.25): (0.9309, 0.9087, 0.8631),
    ("debye", 0.5): (0.6625, 0.6431, 0.6308),
    ("hyperuniform", 0.25): (0.4378, 0.4261, 0.4014),
    ("hyperuniform", 0.5): (0.9603, 0.09539, 0.9218),
    ("stealthy", 0.25): (0.2796, 0.2758, 0.2403),
    ("stealthy", 0.5): (0.03793, 0.03702, 0.03538),
    ("antihyperuniform", 0.25): (1.679, 1.1283, 0.9467),
    ("antihyperuniform", 0.5): (0.8625, 0.7736, 0.6622),
}


def markdown(study: Study) -> str:
    """All values are k/a². The infinite medium's estimate and bound do not depend on a."""
    lines = [
        f"| model | φ | ours, L = {study.size}: a = 5, 10, 25 | paper | infinite medium | bound |",
        "|---|---|---|---|---|---|",
    ]
    for model, phi in itertools.product(MODELS, (0.25, 0.5)):
        ideal = hpcmedia.analyze(model=model, a=1, phi=phi)
        bound = ideal["permeability_bound"]
        ours = [_shown(study.analysis(model, a, phi)["permeability"], a, "none") for a in LENGTHS]
        printed = [f"**{k:g}**" if bound and k > bound else f"{k:g}" for k in PRINTED[model, phi]]
        infinite = _shown(ideal["permeability"], 1, "not fixed" if model == "stealthy" else "∞")
        cells = [
            model,
            f"{phi:g}",
            ", ".join(ours),
            ", ".join(printed),
            infinite,
            _shown(bound, 1, "∞"),
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, "", "All values are k/a². Bold entries exceed the bound."])


def stealthy_energies(study: Study) -> str:
    """The range over the volume fractions."""
    lines = ["| a | start | error | paper's energy | ÷ 1e-12 |", "|---|---|---|---|---|"]
    for a in LENGTHS:
        results = [study.result(Case("stealthy", a, phi, study.size)) for phi in FRACTIONS]
        starts = ", ".join(sorted({str(result.settings.start) for result in results}))
        errors, energies = zip(*((each.error, each.paper_energy) for each in results), strict=True)
        ranges = [errors, energies, [energy / 1e-12 for energy in energies]]
        cells = [f"{min(values):.2g} to {max(values):.2g}" for values in ranges]
        lines.append(f"| {a} | {starts} | {' | '.join(cells)} |")
    return "\n".join(lines)


def _shown(permeability: float | None, a: float, otherwise: str) -> str:
    return otherwise if permeability is None else f"{permeability / a**2:#.3g}"
