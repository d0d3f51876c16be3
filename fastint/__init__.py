"""GNSS integrity prediction for aviation: is the protection level under the alert limit?

The names in `__all__` are the public API. Each is imported on first use, so the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fastint.errors import InputError, InputWarning, RunError
from fastint.version import __version__

if TYPE_CHECKING:
    from fastint.api import open, run, summarize
    from fastint.inputs.orbits import load_orbits
    from fastint.methods import Study, load_study
    from fastint.methods.araim.matrices import monitor, protection_levels
    from fastint.methods.araim.verifying import verify
    from fastint.methods.multipath.autocorrelation import estimate_time_constant
    from fastint.tools.comparing import compare
    from fastint.tools.explaining import explain
    from fastint.tools.solving import solve

__all__ = [
    "InputError",
    "InputWarning",
    "RunError",
    "Study",
    "__version__",
    "compare",
    "estimate_time_constant",
    "explain",
    "load_orbits",
    "load_study",
    "monitor",
    "open",
    "protection_levels",
    "run",
    "solve",
    "summarize",
    "verify",
]

_MODULES = {
    "Study": "methods",
    "compare": "tools.comparing",
    "estimate_time_constant": "methods.multipath.autocorrelation",
    "explain": "tools.explaining",
    "load_orbits": "inputs.orbits",
    "load_study": "methods",
    "monitor": "methods.araim.matrices",
    "open": "api",
    "protection_levels": "methods.araim.matrices",
    "run": "api",
    "solve": "tools.solving",
    "summarize": "api",
    "verify": "methods.araim.verifying",
}


if not TYPE_CHECKING:  # A type checker follows the imports above, and so catches a mistyped name.

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'fastint' has no attribute '{name}'")
        return getattr(import_module(f"fastint.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
