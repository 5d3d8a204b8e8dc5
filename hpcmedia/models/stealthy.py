"""A stealthy medium. With a length for each axis, its empty region is an ellipsoid."""

from hpcmedia.models.model import PAPER, Model


class Stealthy(Model):
    name, citation = "stealthy", PAPER
    formula = "χ̃(k) = 0 up to K = 2π/a, and free above"
