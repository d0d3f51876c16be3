"""NumPy's PCG64 stream at any number of places at once, so that a seed gives the same numbers on any device.

The generator's state is 128 bits, and a step takes it from s to a s + c. So k steps take it to a_k s + c_k, and no
word of the stream need wait for the one before. The functions take NumPy's arrays or JAX's.
"""

from typing import Any, NamedTuple

import numpy as np

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
"""O'Neill's constant for 128 bits, which NumPy uses."""
_HALF_BITS, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)


class Uint128(NamedTuple):
    """Whole numbers modulo 2¹²⁸, as two arrays of uint64."""

    high: Any
    low: Any

    @classmethod
    def of(cls, number: int) -> "Uint128":
        return cls(*(np.array([part], np.uint64) for part in divmod(number, 2**64)))

    def at(self, index: Any) -> "Uint128":
        return Uint128(self.high[index], self.low[index])


class Jump(NamedTuple):
    """Takes a state s to `multiplier` s + `increment`."""

    multiplier: Uint128
    increment: Uint128

    @classmethod
    def one_step(cls, increment: int) -> "Jump":
        """The jump by one step of the stream that has this increment."""
        return cls(Uint128.of(_MULTIPLIER), Uint128.of(increment))

    def at(self, index: Any) -> "Jump":
        return Jump(self.multiplier.at(index), self.increment.at(index))

    def of(self, state: Uint128) -> Uint128:
        """Where it takes some states. The shapes broadcast."""
        product, increment = _product(self.multiplier, state), self.increment
        low = product.low + increment.low
        return Uint128(product.high + increment.high + (low < increment.low).astype(np.uint64), low)

    def after(self, earlier: "Jump") -> "Jump":
        """The one jump that does `earlier` and then this."""
        return Jump(_product(self.multiplier, earlier.multiplier), self.of(earlier.increment))

    def repeated(self, count: int) -> "Jump":
        """(count,): this jump made 0, 1, 2... times. It is for NumPy's arrays alone."""
        so_far, leap = Jump(Uint128.of(1), Uint128.of(0)), self
        while len(so_far.multiplier.low) < count:
            pairs = zip(so_far, leap.after(so_far), strict=True)
            so_far = Jump(*(Uint128(*map(np.append, earlier, later)) for earlier, later in pairs))
            leap = leap.after(leap)
        return so_far.at(slice(count))


def output(state: Uint128) -> Any:
    """The 64 random bits that the generator gives on reaching a state: its halves folded together, then rotated."""
    folded, turn = state.high ^ state.low, state.high >> np.uint64(58)
    return (folded >> turn) | (folded << (-turn & np.uint64(63)))


def _product(first: Uint128, second: Uint128) -> Uint128:
    (a_high, a_low), (b_high, b_low) = ((part.low >> _HALF_BITS, part.low & _LOW_HALF) for part in (first, second))
    middle = a_high * b_low + ((a_low * b_low) >> _HALF_BITS)
    other_middle = a_low * b_high + (middle & _LOW_HALF)
    carried = a_high * b_high + (middle >> _HALF_BITS) + (other_middle >> _HALF_BITS)
    return Uint128(carried + first.high * second.low + first.low * second.high, first.low * second.low)
