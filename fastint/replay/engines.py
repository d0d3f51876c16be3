"""The choice between a replay's kernels and their twins."""

from fastint.replay.steps import Steps
from fastint.study.job import Engine


def steps_of(engine: Engine) -> Steps:
    """The kernels, or their plain twins."""
    if engine == "jax":
        from fastint.replay.by_kernels import KernelSteps

        return KernelSteps()
    from fastint.replay.reference.epochs import ReferenceSteps

    return ReferenceSteps()
