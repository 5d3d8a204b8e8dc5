"""TauFactor and lbmpy, each on one thread, with CPU times that leave out imports and compiling."""

import time

import numpy as np

from hpcmedia.core.arrays import Medium

# TauFactor stops when the fluxes through all planes agree this well. Its default is 1e-2.
FLUX_SPREAD = 2e-3
# The lattice Boltzmann run is timed to within this of its final value, which is our default --tol.
ACCURACY = 1e-3


def taufactor(medium: Medium) -> tuple[float, float, float]:
    """The converged tortuosity along z; the seconds to its default criterion, and to that value."""
    import taufactor
    import torch

    torch.set_num_threads(1)
    began = time.process_time()
    solver = taufactor.Solver(1 - medium, device="cpu")
    solver.solve(verbose=False, iter_limit=100_000)
    default = time.process_time() - began
    solver.converged = solver.check_convergence(False, FLUX_SPREAD, 1)
    solver.solve(verbose=False, iter_limit=100_000, conv_crit=FLUX_SPREAD)
    if not solver.converged:
        raise RuntimeError("TauFactor did not converge")
    return float(solver.tau[0]), default, time.process_time() - began


def lattice_boltzmann(medium: Medium, viscosity: float) -> tuple[float, float, int]:
    """A periodic medium's permeability along z, and the seconds and steps that it needed.

    D3Q19 with two relaxation times, whose product of 3/16 puts the walls on the voxels' faces.
    """
    import lbmpy
    from lbmpy.boundaries import NoSlip
    from lbmpy.lbstep import LatticeBoltzmannStep

    force, stride = 1e-7, 20
    config = lbmpy.LBMConfig(
        stencil=lbmpy.LBStencil(lbmpy.Stencil.D3Q19),
        method=lbmpy.Method.TRT,
        relaxation_rate=1 / (3 * viscosity + 0.5),
        force=(force, 0, 0),
        force_model=lbmpy.ForceModel.GUO,
    )
    flow = LatticeBoltzmannStep(medium.shape, periodicity=True, lbm_config=config)
    solid = np.pad(medium, 1, "wrap") > 0
    flow.boundary_handling.set_boundary(NoSlip(), mask_callback=lambda *_: solid)
    flow.run(2)
    values: list[float] = []
    seconds = 0.0
    # Until the later half of the run has changed nothing that matters.
    while len(values) < 4 or np.ptp(values[len(values) // 2 :]) > ACCURACY * values[-1]:
        began = time.process_time()
        for _ in range(stride):
            flow.time_step()
        seconds += time.process_time() - began
        flow.post_run()
        velocity = flow.data_handling.gather_array(flow.velocity_data_name)[..., 0]
        # The stored populations have collided, and so hold one step's push too much.
        values.append(viscosity * (velocity[medium == 0] / force - 1).sum() / medium.size)
    needed = (
        np.flatnonzero(np.abs(np.array(values) / values[-1] - 1) > ACCURACY).max(initial=-1) + 2
    )
    return float(values[-1]), seconds * needed / len(values), int(needed * stride)
