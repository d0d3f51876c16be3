"""A replay's measurements, broadcasts and surveyed positions, read from the study's files or simulated."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fastint.errors import InputError, InputWarning, choose_from, did_you_mean, warn
from fastint.inputs.cache import read_once
from fastint.inputs.observations.broadcasts import Broadcasts, choose_broadcasts
from fastint.inputs.observations.carrier_drift import without_carrier_drift
from fastint.inputs.observations.navigation import Navigation, read_navigation
from fastint.inputs.observations.receiver import Codes, Observations, read_observations
from fastint.inputs.observations.signals import LETTERS, PREFERRED_CODES
from fastint.inputs.orbits.blocks import TABLE_DATE, sends_l5_by_table
from fastint.inputs.orbits.gps_receivers import not_for_gps_receiver, warn_of_other_systems
from fastint.inputs.orbits.l5_gaps import L5Gaps
from fastint.inputs.orbits.satellites import in_order, listing
from fastint.inputs.orbits.timescales import date_text, time_text
from fastint.inputs.users.model import source_files
from fastint.replay.accounting import left_out_satellites, left_out_systems
from fastint.replay.faults import TimedFault
from fastint.replay.truth import along_track_m, surveyed_m
from fastint.replay.window import window_of
from fastint.study.model import BaseStudy
from fastint.study.observations import ObservationSettings, Signals
from fastint.study.orbits import BUILT_INS, OrbitFile
from fastint.study.systems import LETTER_OF_SYSTEM, SYSTEM_OF_LETTER, system_name


@dataclass(frozen=True, eq=False)
class Receiver:
    observations: Observations
    antenna_m: np.ndarray | None
    """(epoch, 3): where its antenna truly is, in ECEF, if that is known. A track leaves NaN in its gaps."""
    is_fixed: bool = False
    """Whether it is known to stand still."""
    since_first_epoch: Observations | None = None
    """The same with the epochs before the study's window, so that the filters enter it as in a whole replay."""


@dataclass(frozen=True, eq=False)
class ReplayInputs:
    """Both receivers have the same satellites: all that the navigation files hold, tracked or not."""

    signals: Signals
    rover: Receiver
    base: Receiver | None
    broadcasts: Broadcasts
    """At the rover's epochs."""
    notes: tuple[str, ...]
    files: tuple[str, ...]
    left_out: Mapping[str, str]
    """By satellite that the rover tracked, why no epoch can use it."""
    l5_gaps: L5Gaps
    """Empty unless the signals include L5."""
    is_narrowed_to_gps: bool
    """Whether Galileo is left out of a mixed file, for a receiver that has GPS alone."""
    fault: TimedFault | None = None
    """One that was added, or simulated."""

    @property
    def satellites(self) -> tuple[str, ...]:
        return self.rover.observations.satellites

    @property
    def systems(self) -> tuple[str, ...]:
        """Each satellite's system."""
        return tuple(SYSTEM_OF_LETTER[name[0]] for name in self.satellites)


def settings_of(study: BaseStudy) -> ObservationSettings:
    """The `[observations]` of a study that has them."""
    assert study.observations is not None
    return study.observations


def load_replay(study: BaseStudy, signals: Signals, with_base: bool = False) -> ReplayInputs:
    """Reads the files, once for all the variants of a sweep. Those of `observations.base` are read only `with_base`."""
    settings = settings_of(study)
    receiver = (with_base, study.method_settings.gps_only_receiver())
    key = (
        "replay",
        signals,
        receiver,
        study.orbits.model_dump_json(),
        study.time.model_dump_json(exclude_unset=True),
        settings.model_dump_json(exclude={"smoothing_s"}),
    )
    return read_once(key, lambda: _load(study, settings, signals, with_base))


def _load(study: BaseStudy, settings: ObservationSettings, signals: Signals, with_base: bool) -> ReplayInputs:
    try:
        codes = settings.codes_for(signals)
    except ValueError as error:
        raise InputError(str(error)) from None
    notes: tuple[str, ...] = ()
    gps_receiver, foreign = study.method_settings.gps_only_receiver(), set[str]()
    if settings.simulated:
        from fastint.replay.simulation import simulate

        letters = _letters(study, LETTERS)
        navigation, rover, base = simulate(study.orbits, settings, signals, letters)
        base = base if with_base else None
        files: tuple[str, ...] = ()
    else:
        navigation = _navigation(study)
        letters = _letters(study, tuple(np.unique(navigation.records["id"].astype("U1")).tolist()))
        foreign, notes = not_for_gps_receiver(gps_receiver, study.orbits, navigation.systems_by_file)
        letters = tuple(letter for letter in letters if SYSTEM_OF_LETTER[letter] not in foreign)
        rover = _observations(settings.files, signals, letters, codes, "observations.files")
        base = None
        if settings.base and with_base:
            base_codes = _same_bands(rover.codes, signals)
            base = _observations(settings.base.files, signals, tuple(rover.codes), base_codes, "observations.base")
            _warn_of_other_codes(rover.codes, base.codes)
        files = (*_navigation_paths(study), *settings.files, *(settings.base.files if base and settings.base else ()))
    for system in study.orbits.systems or ():
        if not any(name[0] == LETTER_OF_SYSTEM[system] for name in rover.satellites):
            message = f"orbits.systems: the observations have no {system_name(system)} for these signals."
            warnings.warn(message, InputWarning, stacklevel=2)

    warn_of_other_systems(gps_receiver, study.orbits, [SYSTEM_OF_LETTER[letter] for letter in rover.codes])
    left_out = left_out_systems(study, rover, letters)
    satellites = _satellites(study, navigation, rover.codes)
    last_transmitted = settings.ephemeris == "transmitted"
    window, of_window = window_of(study.time, rover.gps_s)
    fault, rover, base = _with_fault(settings, rover, base, window)
    broadcasts = choose_broadcasts(navigation, satellites, rover.codes, rover.gps_s[window], last_transmitted)
    if unknown := set(rover.satellites) - {*satellites, *study.orbits.exclude}:
        notes += (f"Tracked, but not in the navigation files: {listing(unknown)}.",)
    rover_receiver, of_truth = _rover(settings, rover.for_satellites(satellites), window)
    rover, notes = rover_receiver.observations, (*notes, *of_window, *of_truth)
    files += source_files(settings.truth) if settings.truth else ()
    notes += _check_coverage(navigation, broadcasts, rover, study.orbits.include_unhealthy)
    _warn_of_guesses(navigation, settings, needs_klobuchar=signals == "l1" and base is None)
    if settings.ura == "broadcast":
        if "E" in rover.codes:
            warn(
                'observations.ura = "broadcast" takes Galileo\'s SISA, commonly 3.12 m, as a bound for integrity. It '
                "is a figure of accuracy: the draft ICAO default URA is 6 m, and can give far less availability. "
                'Use ura = "study" for levels to rely on.'
            )
        lacking = (broadcasts.chosen >= 0) & np.isnan(broadcasts.ephemerides["ura_m"])[broadcasts.chosen]
        if names := np.array(satellites)[(lacking & ~broadcasts.unhealthy).any(axis=0)].tolist():
            message = (
                f'observations.ura is "broadcast", so {listing(names)} are left out while no URA is read for them.'
            )
            warnings.warn(message, InputWarning, stacklevel=2)
    base_receiver = None
    if base and settings.base:
        base = base.for_satellites(satellites)
        base_receiver = Receiver(base, surveyed_m(base, settings.base.ecef_m, "base.ecef_m"), is_fixed=True)
    notes += () if base else broadcasts.notes  # A base station's corrections remove the group delays.
    left_out |= left_out_satellites(study, rover, base, broadcasts)
    gaps = _l5_gaps(rover) if signals == "l1l5" and not settings.simulated else L5Gaps()
    notes = (*rover.notes, *navigation.notes, *notes)
    is_narrowed = "galileo" in foreign and any(name[0] == "E" for name in rover.tracked)
    return ReplayInputs(
        signals, rover_receiver, base_receiver, broadcasts, notes, files, left_out, gaps, is_narrowed, fault
    )


def _l5_gaps(rover: Observations) -> L5Gaps:
    """A satellite that was measured on L5 sends it, whatever the table says."""
    day, measured = date_text(rover.gps_s[0]), np.isfinite(rover.code_m[1]).any(axis=0)
    unseen = [name for name, is_measured in zip(rover.satellites, measured, strict=True) if not is_measured]
    lacking = tuple(name for name in unseen if sends_l5_by_table(name, day) is False)
    return L5Gaps(lacking, is_past_table=bool(lacking) and day > TABLE_DATE)


def _navigation_paths(study: BaseStudy) -> list[str]:
    return [source.file if isinstance(source, OrbitFile) else str(source) for source in study.orbits.sources]


def _navigation(study: BaseStudy) -> Navigation:
    files: list[tuple[str, str | None]] = []
    for source in study.orbits.sources:
        if isinstance(source, OrbitFile):
            files.append((source.file, source.system))
        elif isinstance(source, str) and source not in BUILT_INS:
            files.append((source, None))
        else:
            raise InputError(
                "orbits.sources: a replay needs the satellites' broadcast clocks, which a built-in constellation or "
                "a pattern does not have. Name the RINEX navigation files of the same day."
            )
    return read_once(("navigation", *files), lambda: read_navigation(files))


def _observations(
    paths: tuple[str, ...], signals: Signals, letters: tuple[str, ...], codes: Codes, key: str
) -> Observations:
    return read_once(
        (key, paths, signals, letters, *codes.items()),
        lambda: without_carrier_drift(read_observations(paths, signals, letters, codes), key),
    )


def _letters(study: BaseStudy, present: tuple[str, ...]) -> tuple[str, ...]:
    for system in study.orbits.systems or ():
        if LETTER_OF_SYSTEM.get(system) not in LETTERS:
            raise InputError(f"orbits.systems: a replay can use gps and galileo, but not {system}. Remove it.")
        if LETTER_OF_SYSTEM[system] not in present:
            raise InputError(
                f"orbits.systems: the sources have no {system} ephemeris. Add a navigation file of that system, "
                "or remove it from the list."
            )
    wanted = study.orbits.systems or ("gps", "galileo")
    return tuple(letter for letter in LETTERS if letter in present and SYSTEM_OF_LETTER[letter] in wanted)


def _same_bands(codes: Codes, signals: Signals) -> Codes:
    """For the base station: the rover's own codes, or else others of the same frequencies."""
    return {
        letter: tuple(
            " ".join([code, *(name for name in usual.split() if name[1] == code[1])])
            for code, usual in zip(rover_codes, PREFERRED_CODES[signals][letter], strict=True)
        )
        for letter, rover_codes in codes.items()
    }


def _warn_of_other_codes(of_rover: Codes, of_base: Codes) -> None:
    for letter, codes in of_base.items():
        if codes != of_rover[letter]:
            warnings.warn(
                f"observations.base has {' and '.join(codes)} for system {letter}, and the rover "
                f"{' and '.join(of_rover[letter])}. The satellites' biases between such codes are not corrected.",
                InputWarning,
                stacklevel=2,
            )


def _satellites(study: BaseStudy, navigation: Navigation, codes: Codes) -> list[str]:
    known = in_order(navigation.records["id"].tolist())
    for name in study.orbits.exclude:
        if name not in known:
            raise InputError(f"orbits.exclude: the navigation files have no {name}. {did_you_mean(name, known)}")
    satellites = [name for name in known if name[0] in codes and name not in study.orbits.exclude]
    if not satellites:
        raise InputError("orbits.exclude leaves no satellite. Exclude fewer.")
    return satellites


def _check_coverage(
    navigation: Navigation, broadcasts: Broadcasts, rover: Observations, include_unhealthy: bool
) -> tuple[str, ...]:
    """Refuses ephemerides of another time, and warns where they serve under half of the tracked satellites."""
    tracked = np.isfinite(rover.code_m).all(axis=0)
    served = tracked & (broadcasts.chosen >= 0)
    uncovered = 2 * served.sum(axis=1) < tracked.sum(axis=1)
    if uncovered.any() or not served.any():
        first_s, last_s = np.percentile(navigation.records["epoch_gps_s"], [1, 99])
        spans = (
            f"The observations run from {time_text(rover.gps_s[0])} to {time_text(rover.gps_s[-1])} GPS time, and the "
            f"ephemerides of {', '.join(navigation.names)} from about {time_text(first_s)} to {time_text(last_s)}."
        )
        if not served[~uncovered].any():
            raise InputError(f"{spans} They do not serve the satellites tracked. Use navigation files of the same day.")
        warnings.warn(
            f"{spans} At {uncovered.sum():,} of {len(uncovered):,} epochs most tracked satellites have no ephemeris. "
            "Add the missing navigation files.",
            InputWarning,
            stacklevel=2,
        )
    if flagged := [rover.satellites[index] for index in np.flatnonzero((served & broadcasts.unhealthy).any(axis=0))]:
        fate = "used all the same" if include_unhealthy else "left out meanwhile; orbits.include_unhealthy uses them"
        return (f"Tracked while flagged unhealthy, and {fate}: {listing(flagged)}.",)
    return ()


def _warn_of_guesses(navigation: Navigation, settings: ObservationSettings, needs_klobuchar: bool) -> None:
    names = ", ".join(navigation.names)
    if needs_klobuchar and not len(navigation.klobuchar):
        message = f"{names} has no GPS ionospheric coefficients, so only the model's night-time delay is corrected."
        warnings.warn(message, InputWarning, stacklevel=2)
    if settings.ura == "broadcast" and navigation.ura_was_index:
        message = f"{names} has GPS accuracies under 2 m, which no URA is. They are read as indices, so 0 is 2.4 m."
        warnings.warn(message, InputWarning, stacklevel=2)


def _with_fault(
    settings: ObservationSettings, rover: Observations, base: Observations | None, window: slice
) -> tuple[TimedFault | None, Observations, Observations | None]:
    """A satellite's fault reaches the base station too. Simulated measurements have theirs already."""
    if not (written := settings.simulated.fault if settings.simulated else settings.fault):
        return None, rover, base
    fault = TimedFault(written, float(rover.gps_s[0] + written.after))
    if settings.simulated:
        return fault, rover, base
    if written.satellite not in rover.satellites:
        cure = choose_from(rover.satellites)
        raise InputError(f"observations.fault: {written.satellite} was not tracked on these signals. {cure}")
    is_measured = np.isfinite(rover.code_m[:, window, rover.satellites.index(written.satellite)]).all(axis=0)
    if not np.nan_to_num(fault.error_m(rover.gps_s[window]))[is_measured].any():
        warn(
            f"observations.fault has no effect, because it adds nothing while {written.satellite} is measured. "
            "Give step_m or rate_m_s, and check after, which counts from the first observation."
        )
    return fault, fault.added_to(rover), fault.added_to(base) if base else None


def _rover(settings: ObservationSettings, whole: Observations, window: slice) -> tuple[Receiver, tuple[str, ...]]:
    """The receiver within the window, with its truth; and notes."""
    kept, notes = whole.at(window), tuple[str, ...]()
    antenna_m = surveyed_m(kept, settings.truth_ecef_m, "truth_ecef_m") if settings.truth_ecef_m else None
    if settings.truth:
        antenna_m, notes = along_track_m(settings.truth, kept.gps_s)
    return Receiver(kept, antenna_m, bool(settings.truth_ecef_m), whole.at(slice(window.stop))), notes
