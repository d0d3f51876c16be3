"""A user's function of one sky: what it gives, what it is known by, and how it travels to a worker."""

import hashlib
import inspect
import sysconfig
import traceback
import uuid
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import cloudpickle
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import fastint_kernels
from fastint.errors import InputError
from fastint.reference.sky import elevation_deg
from fastint.study.given_function import LevelsFunction
from fastint_kernels.araim.differentiable.levels import Levels
from fastint_kernels.core.compiling import Kernel
from fastint_kernels.custom.levels import Sky, over_block

_TRIAL_SLOTS = 24
_LIBRARY_FOLDERS = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib")),
    *(str(Path(file).parents[up]) for file, up in ((__file__, 2), (fastint_kernels.__file__, 0), (jax.__file__, 0))),
)


class UserFunction:
    """The function as it computes now, for some systems and with some parameters. Needs JAX's 64-bit mode.

    It is traced at once, so that its mistakes show before any work is done.
    """

    def __init__(self, function: LevelsFunction, systems: tuple[str, ...], parameters: tuple[str, ...]) -> None:
        self._function, self.systems, self._parameters = function, systems, parameters
        self.name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        self._check_parameters()
        # JAX remembers a trace by its function. This one is new, and so sees what any globals hold now.
        trial = (padded_sky(np.zeros((0, 3)), np.zeros(0, int), _TRIAL_SLOTS, systems), dict.fromkeys(parameters, 0.0))
        traced = jax.jit(lambda sky, values: self._numbers(sky, values)).trace(*trial)
        self.outputs: tuple[str, ...] = tuple(traced.out_info)
        lowered = traced.lower(lowering_platforms=("cpu",))
        program = lowered.as_text()
        self.calls_lapack = "@lapack_" in program
        self.has_callbacks = "python_cpu_callback" in program
        # What Python does in a callback cannot be seen, so such a function is never taken for an earlier one.
        identity = uuid.uuid4().hex if self.has_callbacks else program
        # From JAX 0.12, large constants are arguments, which the text leaves out. No public name lists them all.
        if "jax.const = true" in program:
            identity += "".join(np.asarray(constant).tobytes().hex() for constant in lowered._lowering.const_args)
        self.fingerprint = hashlib.sha256(identity.encode()).hexdigest()[:16]
        """A hash of the arithmetic. It follows helpers and constants, and not comments or the names of variables."""

    @cached_property
    def over_block(self) -> Kernel[dict[str, Array]]:
        """`custom.levels.over_block` with this function."""

        def user_function(tiles: Array, skies: Sky, parameters: Mapping[str, Array]) -> dict[str, Array]:
            return over_block(self._numbers, tiles, skies, parameters)

        return Kernel(user_function, is_saved=False)

    @cached_property
    def of_one_sky(self) -> Any:
        """The function's numbers for a sky and the parameters' values."""
        return jax.jit(partial(self._numbers))

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            pickled = cloudpickle.dumps(self._function)
        except Exception as error:  # Whatever the function refers to may raise anything.
            raise InputError(f"levels: {self.name} cannot be sent to a worker: {error}. Run it on threads.") from error
        return _on_worker, (pickled, self.systems, self._parameters, None if self.has_callbacks else self.fingerprint)

    def _check_parameters(self) -> None:
        try:
            inspect.signature(self._function).bind("sky", **dict.fromkeys(self._parameters))
        except TypeError as error:
            raise InputError(
                f"levels: {self.name} must take a sky, and each of custom.parameters as a keyword: {error}. "
                "Change the function or that table."
            ) from None

    def _numbers(self, sky: Sky, parameters: Mapping[str, Array]) -> dict[str, Array]:
        try:
            given = self._function(sky, **parameters)
        except Exception as error:  # It is the user's code, which may raise anything.
            cause = str(error).strip().partition("\n")[0]
            raise InputError(f"{self._place_of(error)}: {type(error).__name__}: {cause}{_cure_for(error)}") from error
        if isinstance(given, Levels):
            given = {name: getattr(given, name) for name in ("vpl", "hpl", "emt", "sigma_acc")}
        if not isinstance(given, Mapping) or not given or not all(isinstance(name, str) for name in given):
            raise InputError(f'{self._place_of(None)}: it must return numbers by name, as in {{"vpl": vpl_m}}.')
        for name, value in given.items():
            is_number = isinstance(value, jax.Array | np.generic | np.ndarray | int | float) and jnp.isrealobj(value)
            if not is_number or jnp.ndim(value):
                what = f"has shape {jnp.shape(value)}" if is_number else f"is a {type(value).__name__}"
                raise InputError(f"{self._place_of(None)}: its '{name}' {what}. Return one real number for the sky.")
        return {name: jnp.asarray(value, float) for name, value in given.items()}

    def _place_of(self, error: Exception | None) -> str:
        """The innermost line of the user's own code that an error passed, or else where the function begins."""
        frames = traceback.extract_tb(error.__traceback__) if error else []
        code = getattr(inspect.unwrap(getattr(self._function, "func", self._function)), "__code__", None)
        of_user = [
            frame
            for frame in frames
            if not frame.filename.startswith(_LIBRARY_FOLDERS) or (code and frame.filename == code.co_filename)
        ]
        if of_user:
            last = of_user[-1]
            return f"{last.filename}, line {last.lineno}, in {last.name}" + f" ({last.line})" * bool(last.line)
        return f"{code.co_filename}, line {code.co_firstlineno}, in {self.name}" if code else f"levels: {self.name}"


def padded_sky(los: np.ndarray, constellation: np.ndarray, slots: int, systems: tuple[str, ...]) -> Sky:
    """A sky from the lines of sight (satellite, 3) and the constellations of the satellites in use."""
    padding = slots - len(los)
    los = np.concatenate([los, np.tile([0.0, 0.0, 1.0], (padding, 1))])
    constellation = np.append(constellation, np.full(padding, -1)).astype(np.int32)
    return Sky(los, constellation >= 0, constellation, elevation_deg(los), systems)  # type: ignore[arg-type]


def _cure_for(error: Exception) -> str:
    is_of_tracing = isinstance(error, jax.errors.JAXTypeError | jax.errors.JAXIndexError)
    cure = " A sky's arrays are traced: use jax.numpy, and jnp.where in place of `if` or of indexing by a mask."
    return cure * is_of_tracing


def _on_worker(
    pickled: bytes, systems: tuple[str, ...], parameters: tuple[str, ...], fingerprint: str | None
) -> UserFunction:
    try:
        function = cloudpickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"the function given as levels is not here: {error}. Install its module, or define it in the main script."
        ) from None
    with jax.enable_x64(True):
        found = UserFunction(function, systems, parameters)
    if fingerprint not in (None, found.fingerprint):
        raise InputError(
            f"its copy of {found.name}, or of JAX, differs from the caller's. Install the same, and restart it."
        )
    return found
