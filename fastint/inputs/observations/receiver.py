"""One receiver's measurements, gathered from its files into arrays by epoch and satellite."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastint.errors import InputError, InputWarning, warn
from fastint.inputs.observations.epochs import MOST_EPOCHS
from fastint.inputs.observations.header import Vector
from fastint.inputs.observations.rinex import Segment, read_segments
from fastint.inputs.observations.signals import PREFERRED_CODES, carrier_for, most_wanted, wavelength_m
from fastint.inputs.orbits.satellites import in_order, listing
from fastint.inputs.orbits.timescales import time_text
from fastint.study.systems import SYSTEM_OF_LETTER, system_name

_SAME_EPOCH_S, _SAME_RANGE_M = 1e-6, 0.01
Codes = Mapping[str, tuple[str, ...]]
"""By system letter, a code's name for each frequency."""


@dataclass(frozen=True, eq=False)
class Observations:
    """What a receiver measured on one or two frequencies."""

    gps_s: np.ndarray
    """(epoch,): the time tags, in rising order. They carry the receiver's clock error."""
    satellites: tuple[str, ...]
    codes: Codes
    code_m: np.ndarray
    """(frequency, epoch, satellite); NaN where absent."""
    carrier_m: np.ndarray
    lost_lock: np.ndarray
    """(epoch, satellite): whether the receiver says that a carrier may have slipped since the epoch before."""
    antenna_enu_m: np.ndarray
    """(epoch, 3): the antenna's offset from the marker."""
    header_position_m: Vector | None = None
    antenna_moves: bool = False
    """Whether a file says so."""
    notes: tuple[str, ...] = ()
    tracked: frozenset[str] = frozenset()
    """Every satellite that the files have a record of, whatever its system and signals."""

    @property
    def interval_s(self) -> float:
        """The usual time between epochs."""
        return round(float(np.median(np.diff(self.gps_s))), 3) if len(self.gps_s) > 1 else 1.0

    def at(self, epochs: slice) -> "Observations":
        """Some of the epochs."""
        return replace(
            self,
            gps_s=self.gps_s[epochs],
            code_m=self.code_m[:, epochs],
            carrier_m=self.carrier_m[:, epochs],
            lost_lock=self.lost_lock[epochs],
            antenna_enu_m=self.antenna_enu_m[epochs],
        )

    def for_satellites(self, satellites: Sequence[str]) -> "Observations":
        """These observations with a column for each of `satellites`, which is empty if it was never tracked."""
        tracked = np.isin(satellites, self.satellites)
        column = [self.satellites.index(name) if name in self.satellites else 0 for name in satellites]
        return replace(
            self,
            satellites=tuple(satellites),
            code_m=np.where(tracked, self.code_m[..., column], np.nan),
            carrier_m=np.where(tracked, self.carrier_m[..., column], np.nan),
            lost_lock=tracked & self.lost_lock[:, column],
        )


def read_observations(
    paths: Sequence[str], signals: str, letters: Sequence[str], codes: Codes | None = None
) -> Observations:
    """The measurements of those of the systems that have the signals. `codes` overrides the choice of codes."""
    wanted = {letter: (codes or {}).get(letter) or PREFERRED_CODES[signals][letter] for letter in letters}
    bands = {name[1] for by_frequency in wanted.values() for names in by_frequency for name in names.split()}
    segments: list[Segment] = []
    for path in dict.fromkeys(paths):
        segments += read_segments(path, bands, MOST_EPOCHS - sum(len(segment.gps_s) for segment in segments))
    segments.sort(key=lambda segment: segment.gps_s[0])
    _warn_of_several_markers(segments)

    chosen: dict[str, list[tuple[str, str | None]]] = {}
    for letter, candidates in wanted.items():
        counts = _counts(segments, letter)
        found = [code for names in candidates if (code := most_wanted(names.split(), counts))]
        if len(found) == len(candidates):
            chosen[letter] = [(code, carrier_for(code, counts)) for code in found]
    if not chosen:
        raise InputError(missing_signals(segments[0].path, signals, letters, _listed_codes(segments)))
    observations = _merged(segments, chosen)
    _warn_of_other_codes(segments, chosen)
    absent = [letter for letter in letters if letter not in chosen and _counts(segments, letter)]
    if absent:
        message = missing_signals(segments[0].path, signals, absent, _listed_codes(segments))
        warnings.warn(f"{message} That system is left out.", InputWarning, stacklevel=2)
    return observations


def missing_signals(path: str, signals: str, letters: Sequence[str], listed: Codes) -> str:
    """Says that a file lacks the signals, and what it has."""
    names = {letter: system_name(SYSTEM_OF_LETTER[letter]) for letter in letters}
    held = "; ".join(f"{name}: {' '.join(listed.get(letter, ())) or 'none'}" for letter, name in names.items())
    return (
        f'{path} has no {" or ".join(names.values())} measurements for signals = "{signals}". Its header lists '
        f"these codes. {held}. Choose observations.signals, or observations.codes, to suit."
    )


def _listed_codes(segments: Sequence[Segment]) -> Codes:
    first = segments[0]
    return {letter: tuple(name for name in first.header.types[letter] if name[0] == "C") for letter in first.systems}


def _counts(segments: Sequence[Segment], letter: str) -> Counter[str]:
    counts = Counter[str]()
    for segment in segments:
        if records := segment.systems.get(letter):
            counts.update({name: int(np.isfinite(values).sum()) for name, values in records.values.items()})
    return counts


def _warn_of_several_markers(segments: Sequence[Segment]) -> None:
    by_marker = {segment.header.marker[:4].upper(): segment for segment in segments if segment.header.marker}
    if len(by_marker) > 1:
        listed = " and ".join(
            f"{first_file.header.marker!r} in {first_file.path}" for first_file in list(by_marker.values())[:2]
        )
        message = f"The observations name several markers, {listed}, but are replayed as those of one receiver."
        warnings.warn(message, InputWarning, stacklevel=3)


def _warn_of_other_codes(segments: Sequence[Segment], chosen: Mapping[str, list[tuple[str, str | None]]]) -> None:
    """Names the satellites that are mostly lost, though they have another code on the frequency."""
    losses = []
    for letter, signals in chosen.items():
        for code, _ in signals:
            by_prn: dict[str, np.ndarray] = {}
            for records in (segment.systems[letter] for segment in segments if letter in segment.systems):
                for name in (name for name in records.values if name[:2] == code[:2]):
                    measured = np.bincount(records.prn[np.isfinite(records.values[name])], minlength=100)
                    by_prn[name] = by_prn.get(name, 0) + measured
            lost = {
                name: [f"{letter}{prn:02d}" for prn in np.flatnonzero(counts > 2 * by_prn[code])]
                for name, counts in by_prn.items()
            }
            losses += [f"{listing(names)} with {name} and not {code}" for name, names in lost.items() if names]
    if losses:
        warn(
            "observations.codes: one code serves a whole system, since a receiver delays each kind differently. "
            f"So these are left out at most or all epochs: {'; '.join(losses)}. "
            "Choose the codes to suit, or have the receiver track the same ones on every satellite."
        )


def _merged(segments: Sequence[Segment], chosen: Mapping[str, list[tuple[str, str | None]]]) -> Observations:
    tags_s = np.sort(np.concatenate([segment.gps_s for segment in segments]))
    gps_s = tags_s[np.diff(tags_s, prepend=-np.inf) > _SAME_EPOCH_S]
    satellites = in_order(
        f"{letter}{prn:02d}"
        for segment in segments
        for letter in chosen.keys() & segment.systems.keys()
        for prn in np.unique(segment.systems[letter].prn)
    )
    frequencies = len(next(iter(chosen.values())))
    code_m, carrier_m = (np.full((frequencies, len(gps_s), len(satellites)), np.nan) for _ in range(2))
    lost_lock, antenna_enu_m = np.zeros(code_m.shape[1:], bool), np.zeros((len(gps_s), 3))
    for segment in segments:
        epoch = np.searchsorted(gps_s, segment.gps_s + _SAME_EPOCH_S, "right") - 1
        antenna_enu_m[epoch] = segment.header.antenna_enu_m
        lost_lock[epoch[segment.after_power_failure]] = True
        for letter in chosen.keys() & segment.systems.keys():
            records = segment.systems[letter]
            column_of_prn = np.zeros(100, int)
            for column, name in enumerate(satellites):
                if name[0] == letter:
                    column_of_prn[int(name[1:])] = column
            at = epoch[records.epoch], column_of_prn[records.prn]
            for frequency, (code, carrier) in enumerate(chosen[letter]):
                if code not in records.values:
                    message = f"{segment.path} has no {code} for system {letter}, as the other observations do."
                    warnings.warn(f"{message} That system is left out there.", InputWarning, stacklevel=3)
                    continue
                _refuse_rivals(segment, records.epoch, code_m[frequency][at] - records.values[code])
                code_m[frequency][at] = _filled(code_m[frequency][at], records.values[code])
                if carrier in records.values:
                    measured_m = records.values[carrier] * wavelength_m(carrier)
                    carrier_m[frequency][at] = _filled(carrier_m[frequency][at], measured_m)
                    lost_lock[at] |= records.lost_lock[carrier]
    repeated = len(tags_s) - len(gps_s)
    return Observations(
        gps_s=gps_s,
        satellites=tuple(satellites),
        codes={letter: tuple(code for code, _ in pairs) for letter, pairs in chosen.items()},
        code_m=code_m,
        carrier_m=carrier_m,
        lost_lock=lost_lock,
        antenna_enu_m=antenna_enu_m,
        header_position_m=segments[0].header.position_m,
        antenna_moves=any(segment.antenna_moves for segment in segments),
        notes=(_signals_note(chosen), *[f"{repeated:,} repeated epochs are used once."] * bool(repeated)),
        tracked=frozenset[str]().union(*(segment.tracked for segment in segments)),
    )


def _filled(known: np.ndarray, more: np.ndarray) -> np.ndarray:
    """A blank in a repeated epoch erases nothing."""
    return np.where(np.isnan(more), known, more)


def _refuse_rivals(segment: Segment, epoch: np.ndarray, difference_m: np.ndarray) -> None:
    if len(rival := np.flatnonzero(np.abs(difference_m) > _SAME_RANGE_M)):
        raise InputError(
            f"{segment.path} has other measurements at {time_text(segment.gps_s[epoch[rival[0]]])} than those "
            "already read. List the files of one receiver only; a base station's go in observations.base."
        )


def _signals_note(chosen: Mapping[str, list[tuple[str, str | None]]]) -> str:
    described = (
        f"{system_name(SYSTEM_OF_LETTER[letter])} "
        + " and ".join(f"{code} with {carrier or 'no carrier'}" for code, carrier in pairs)
        for letter, pairs in chosen.items()
    )
    return f"Signals: {'; '.join(described)}."
