"""Elementary functions as polynomials. XLA calls the C library for some, one value at a time, and divides in others."""

import math
from collections.abc import Callable
from functools import reduce

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_TAN_22_5 = math.tan(math.pi / 8)


def fitted(function: Callable[[np.ndarray], np.ndarray], degree: int, low: float, high: float) -> tuple[float, ...]:
    """The coefficients of a near-best polynomial on a range, with the constant term first."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, [low, high])
    return tuple(map(float, series.convert(kind=np.polynomial.Polynomial).coef))


_ARCTAN_DEG = fitted(lambda t: np.degrees(np.arctan(np.sqrt(t))) / np.sqrt(t), 9, 0, _TAN_22_5**2)
_ZENITH_DEG = fitted(lambda t: np.degrees(2 * np.arcsin(np.sqrt(t / 2))) / np.sqrt(t), 15, 0, 1)
_EXP2 = {np.dtype("float64"): fitted(np.exp2, 10, -0.5, 0.5), np.dtype("float32"): fitted(np.exp2, 4, -0.5, 0.5)}


def polynomial(coefficients: tuple[float, ...], x: Array) -> Array:
    """Horner's rule in x², on the even and the odd terms side by side, which halves the chain of waits."""
    square = x * x

    def horner(terms: tuple[float, ...]) -> Array:
        return reduce(lambda value, term: value * square + term, terms[-2::-1], jnp.full_like(x, terms[-1]))

    return horner(coefficients[0::2]) + x * horner(coefficients[1::2])


def exp2(x: Array) -> Array:
    """2**x for x from -120 to 120, within 1e-15 of it in double precision and 1e-5 in single."""
    info, whole = jnp.finfo(x.dtype), lax.round(x, lax.RoundingMethod.TO_NEAREST_EVEN)
    # Adding 2**mantissa leaves a whole number in the low bits, from where a shift makes it the exponent.
    bits = (whole + (2.0**info.nmant + info.maxexp - 1)).view(f"int{info.bits}")
    return polynomial(_EXP2[x.dtype], x - whole) * (bits << info.nmant).view(x.dtype)


_BIAS_ROUNDED_UP = 127.0002
"""float32's exponent bias of 127, and three times the 2⁻¹⁴ to which `exp2_at_most` rounds x. It raises the result."""
_BIAS_FOR_LOG = 127.0001
"""The same bias, and more than the 2⁻¹⁶ to which a float32 near it is rounded. It lowers the logarithm."""


def exp2_at_most(x: Array) -> Array:
    """In single precision, 2**x and up to 6.2 % more: its chords between whole numbers, from a float's own layout."""
    # Adding 512 leaves x + 127 in the mantissa with 14 bits of fraction, from where a shift makes it the exponent.
    return ((x + (512 + _BIAS_ROUNDED_UP)).view(jnp.int32) << 9).view(jnp.float32)


def log2_at_least(x: Array) -> Array:
    """log₂ x, or up to 0.09 less, from the bits of a positive single-precision number."""
    return x.view(jnp.int32).astype(jnp.float32) * 2.0**-23 - _BIAS_FOR_LOG


def rough_log(x: Array) -> Array:
    """ln x within 0.03, in single precision."""
    return (log2_at_least(x) + 0.043) * math.log(2)


def log_near_one(x: Array) -> Array:
    """ln x, within 1 % from 0.07 to 15 and ever closer toward 1. Further out its size is too small."""
    root = jnp.sqrt(jnp.sqrt(jnp.sqrt(x)))
    return 16 * (root - 1) / (root + 1)


def arctan2_deg(y: Array, x: Array) -> Array:
    """As arctan2, in degrees and within 1e-12 of one."""
    small, large = jnp.minimum(jnp.abs(x), jnp.abs(y)), jnp.maximum(jnp.abs(x), jnp.abs(y))
    near_45 = small > _TAN_22_5 * large
    ratio = jnp.where(near_45, small - large, small) / (jnp.where(near_45, small + large, large) + 1e-300)
    angle = jnp.where(near_45, 45.0, 0.0) + ratio * polynomial(_ARCTAN_DEG, ratio * ratio)
    angle = jnp.where(jnp.abs(y) > jnp.abs(x), 90 - angle, angle)
    angle = jnp.where(x < 0, 180 - angle, angle)
    return jnp.where(y < 0, -angle, angle)


def elevation_deg(los: Array) -> Array:
    """The elevation of unit vectors (east/north/up, ...), within 1e-10 degrees; 1e-6 at the very zenith."""
    drop = jnp.abs(1 - jnp.abs(los[2]))
    angle = 90 - jnp.sqrt(drop) * polynomial(_ZENITH_DEG, drop)
    return jnp.where(los[2] < 0, -angle, angle)
