"""A flight from a file: recognised by content, cleaned, given attitude, and resampled."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from fastint.errors import InputError
from fastint.files.reading import decode_text, parse_xml, read_bytes
from fastint.files.workbook import is_workbook
from fastint.inputs.users import flight_receivers, geodesy
from fastint.inputs.users.attitude import complete_attitude
from fastint.inputs.users.flight_table import FLIGHT_FORMAT, RTKLIB, table_track
from fastint.inputs.users.flight_xml import PLAN_CURE, xml_track
from fastint.inputs.users.model import Users, check_count, source_files, source_text, time_steps
from fastint.inputs.users.routes.plan_files import is_plan_file
from fastint.inputs.users.track import FlightLog, clean
from fastint.study.trajectories import FlightFile


def read_flight(source: FlightFile, step_s: float | None) -> Users:
    """The flight at its file's times, or at equal steps from its start."""
    track = read_track(source)
    check_count(len(track.places), source.name, "Split the file.")
    clean(track)
    start_s = track["time_s"][0]
    track.columns["time_s"] = np.round(track["time_s"] - start_s, 6)
    complete_attitude(track)
    columns = track.columns if step_s is None else _resampled(track, step_s)
    return Users(
        "trajectory",
        np.ascontiguousarray(columns["lat_deg"]),
        np.ascontiguousarray(columns["lon_deg"]),
        columns["height_m"],
        elapsed_s=columns["time_s"],
        start_utc=datetime(1970, 1, 1) + timedelta(seconds=start_s) if track.dated else None,
        roll_deg=np.where(np.abs(columns["roll_deg"]) > 180, geodesy.signed(columns["roll_deg"]), columns["roll_deg"]),
        pitch_deg=columns["pitch_deg"],
        heading_deg=geodesy.compass(columns["heading_deg"]),
        speed_m_s=columns["speed_m_s"],
        notes=tuple(track.notes),
        files=source_files(source),
        key_effects=track.key_effects,
    )


def read_track(source: FlightFile) -> FlightLog:
    """A file's rows as they stand, in metres and UTC."""
    if source.file is None or source.sheet is not None or is_workbook(source.file):
        return table_track(*source_text(source, FLIGHT_FORMAT), source)
    data = read_bytes(source.file)
    text = decode_text(data, source.file)
    head = text[:8192]
    if is_plan_file(head):
        raise InputError(f"{source.file} is a flight plan, and has no times. {PLAN_CURE}")
    if head.lstrip().startswith("<"):
        return xml_track(parse_xml(data, source.file), source)
    if flight_receivers.is_igc(head):
        return flight_receivers.igc_track(text, source)
    if flight_receivers.is_nmea(head):
        return flight_receivers.nmea_track(text, source)
    if solution := flight_receivers.rtklib_as_table(text, source.file):
        track = table_track(solution, source.file, source, RTKLIB)
        return replace(track, heights_above=track.heights_above or flight_receivers.rtklib_heights(head))
    return table_track(text, source.file, source)


def _resampled(track: FlightLog, step_s: float) -> dict[str, np.ndarray]:
    logged_s = track["time_s"]
    time_s = time_steps(logged_s[-1], step_s)
    lat, lon, _ = geodesy.geodetic(geodesy.interpolate(time_s, logged_s, track.points_m()))
    smooth = {key: track[key] for key in ("height_m", "pitch_deg", "speed_m_s")}
    smooth |= {key: np.unwrap(track[key], period=360) for key in ("roll_deg", "heading_deg")}
    track.notes.append(f"Resampled at {step_s:g} s; the longest gap in the file is {np.diff(logged_s).max():,.4g} s.")
    columns = {key: np.interp(time_s, logged_s, values) for key, values in smooth.items()}
    return columns | {"time_s": time_s, "lat_deg": lat, "lon_deg": lon}
