"""The discrete problems, written out voxel by voxel and solved densely, without the package."""

import itertools

import numpy as np
from scipy import linalg

UNIT = np.eye(3, dtype=int)
CUBES = (1, 1, 1)


def _solve(matrix, source):
    """Each closed pore and each periodic cluster leaves a constant free."""
    return linalg.lstsq(matrix, source, cond=1e-13, lapack_driver="gelsy")[0]


def conduction(sigma, axis, periodic, spacing=CUBES):
    """The mean flux along each of the array's axes, for a unit gradient along one."""
    number = np.arange(sigma.size).reshape(sigma.shape)
    links, areas = [], np.prod(spacing) / np.array(spacing)
    for voxel, along in itertools.product(np.ndindex(sigma.shape), range(3)):
        other = tuple((voxel + UNIT[along]) % sigma.shape)
        if (periodic or other[along]) and sigma[voxel] and sigma[other]:
            conductance = 2 / (1 / sigma[voxel] + 1 / sigma[other]) * areas[along] / spacing[along]
            links.append((number[voxel], number[other], conductance, along))
    matrix, source = np.zeros((sigma.size,) * 2), np.zeros(sigma.size)
    for one, other, conductance, along in links:
        if one == other:
            continue
        matrix[np.ix_([one, other], [one, other])] += conductance * np.array([[1, -1], [-1, 1]])
        if periodic and along == axis:
            source[[one, other]] += conductance * spacing[axis] * np.array([-1, 1])
    if not periodic:
        inlet, outlet = number.take(0, axis).ravel(), number.take(-1, axis).ravel()
        for face in (inlet, outlet):
            matrix[face, face] += 2 * sigma.flat[face] * areas[axis] / spacing[axis]
        source[inlet] = 2 * sigma.flat[inlet] * areas[axis] * sigma.shape[axis]
    potential, flux = _solve(matrix, source), np.zeros(3)
    if not periodic:
        return UNIT[axis] * np.mean(2 * sigma.flat[outlet] * potential[outlet]) / spacing[axis]
    for one, other, conductance, along in links:
        fall = potential[one] - potential[other] + (along == axis) * spacing[axis]
        flux[along] += conductance * fall / areas[along]
    return flux / sigma.size


def periodic_flow(pores, spacing=CUBES):
    """The permeability tensor, by the array's axes, from the mean velocities."""

    def at(voxel):
        return tuple(np.mod(voxel, pores.shape))

    def wet(voxel, along):
        return int(pores[at(voxel)]) + int(pores[at(voxel - UNIT[along])])

    voxels = [tuple(voxel) for voxel in np.argwhere(pores)]
    faces = [(voxel, along) for voxel in voxels for along in range(3) if wet(voxel, along) == 2]
    number = {key: index for index, key in enumerate(faces + voxels)}
    matrix, forces = np.zeros((len(number),) * 2), np.zeros((len(number), 3))
    for row, (voxel, along) in enumerate(faces):
        forces[row, along] = 1
        for across, step in itertools.product(range(3), (-1, 1)):
            other = at(voxel + step * UNIT[across])
            link = spacing[across] ** -2.0
            matrix[row, row] += link * (1 + (across != along and wet(other, along) == 0))
            if (other, along) in number:
                matrix[row, number[other, along]] -= link
        for cell, sign in ((voxel, 1), (at(voxel - UNIT[along]), -1)):
            matrix[row, number[cell]] += sign / spacing[along]
            matrix[number[cell], row] += sign / spacing[along]
    return forces.T @ _solve(matrix, forces) / pores.size


def flow_through(pores, axis, spacing=CUBES):
    """A walled sample and its mirror image make a periodic medium."""
    walled = np.pad(pores, [(0, int(each != axis)) for each in range(3)])
    doubled = np.concatenate([walled, np.flip(walled, axis)], axis)
    return periodic_flow(doubled, spacing)[axis, axis] * walled.size / pores.size


def flow_between_mirrors(pores, spacing=CUBES):
    """Along each axis. The sample and its seven mirror images make a periodic medium."""
    return np.diag(
        periodic_flow(np.pad(pores, [(0, n) for n in pores.shape], "symmetric"), spacing)
    )
