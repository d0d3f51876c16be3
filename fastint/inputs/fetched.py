"""What a study should know of the fetched files that it uses: their age, and what they leave out."""

from collections.abc import Sequence

from fastint.errors import warn
from fastint.files.data_folder import download_of, warn_of_stale_files
from fastint.study.model import BaseStudy


def warn_of_fetched_files(study: BaseStudy, files: Sequence[str], systems: Sequence[str]) -> None:
    """For a study that has no sweep, given the files that it reads and the systems that it uses."""
    warn_of_stale_files(files)
    could_use_galileo = not study.method_settings.gps_only_receiver() and study.orbits.systems is None
    if study.orbits.fetched_systems == {"gps"} and could_use_galileo and "galileo" not in systems:
        warn('orbits.sources: "current" is GPS alone, since no Galileo almanac has been fetched. Run fastint fetch.')
    if "galileo" in systems and [download_of(path) for path in study.outages.notices] == ["gps_outages"]:
        warn(
            'outages.notices: "current" has the outages of GPS alone, so none that is planned for Galileo is applied. '
            "Add its NAGUs."
        )
