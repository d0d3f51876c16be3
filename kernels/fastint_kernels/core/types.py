"""The types of a kernel's arguments. An adapter gives NumPy arrays and floats, which the kernel sees as JAX's."""

import numpy as np
from jax import Array

Operand = Array | np.ndarray
Scalar = Array | float
