"""The multipliers that adapters hand to kernels."""

from statistics import NormalDist


def tail_multiplier(probability: float) -> float:
    """Q⁻¹: the number of σ that a Gaussian error passes, on one side, with this probability."""
    return -NormalDist().inv_cdf(probability)
