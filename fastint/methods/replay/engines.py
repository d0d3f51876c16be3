"""The choice between a replay's kernels and their twins."""

from fastint.engine.job import Engine
from fastint.methods.replay.steps import Steps


def steps_of(engine: Engine) -> Steps:
    """The kernels, or their plain twins."""
    if engine == "jax":
        from fastint.methods.replay.by_kernels import KernelSteps

        return KernelSteps()
    from fastint.methods.replay.reference.epochs import ReferenceSteps

    return ReferenceSteps()
