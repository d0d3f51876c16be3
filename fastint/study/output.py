"""The `[output]` table."""

from fastint.study.base import Settings, setting


class OutputSettings(Settings):
    """What is kept, and how the work is cut."""

    statistics_only: bool = setting(False, "Keep statistics for each user, in place of every case.")
    levels: bool = setting(
        True,
        "Keep the protection levels. If false, a case keeps only whether it is available, and its number of "
        "satellites. That is the same answer, and for ARAIM with exclusion it is quicker.",
    )
    chunk_cases: int | None = setting(
        None, "Cases in a chunk; results do not depend on it. Default: by the study's size and cost.", ge=1, le=2**20
    )
