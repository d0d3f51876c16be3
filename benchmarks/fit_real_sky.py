"""Writes the table of the built-in real sky, by fitting an almanac's elements to one day of precise orbits."""

import argparse
import csv
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import fastint
from fastint.inputs.orbits.almanac import ALMANAC_RECORD, Almanac, almanac_record
from fastint.inputs.orbits.kepler import GPS_EARTH_RATE_RAD_S, GPS_MU_M3_S2
from fastint.inputs.orbits.real_sky import EPOCH, TABLE
from fastint.inputs.orbits.timescales import WEEK_S, to_gps_s

J2, EARTH_RADIUS_M = 1.08263e-3, 6_378_137.0
"""The Earth's second zonal harmonic and equatorial radius, of WGS 84 †. They set how fast an orbit's node drifts."""
NOT_FOR_NAVIGATION = ("E14", "E18")
"""Galileo's two satellites in eccentric orbits, which its broadcasts flag as unhealthy."""
_EPOCH_GPS_S = float(to_gps_s(EPOCH, "gps"))
_SINCE_EPOCH_S = np.arange(-43_200.0, 43_200, 900)
"""The times to which the elements are fitted: the day about the epoch, which is noon, every 15 minutes."""


def blocks_on_the_day(metadata: str) -> dict[str, str]:
    """Each PRN's block, from the text of the IGS satellite metadata file."""

    def rows(section: str) -> list[list[str]]:
        lines = metadata.partition(f"+SATELLITE/{section}\n")[2].partition("\n-")[0].splitlines()
        return [line.split() for line in lines if line.startswith(" ")]

    block_of_svn, day = {row[0]: row[3] for row in rows("IDENTIFIER")}, f"{EPOCH:%Y:%j}:43200"
    held = (row for row in rows("PRN") if row[1] <= day and (day < row[2] or row[2].startswith("0000")))
    return {prn: block_of_svn[svn] for svn, _, _, prn, *_ in held}


def elements_of(unknowns: np.ndarray) -> dict[str, float]:
    """From unknowns that stay well defined in a circular orbit. The node drifts as the Earth's flattening makes it."""
    axis_m, e_cos, e_sin, inclination, node, latitude_argument = unknowns
    eccentricity, perigee = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos)
    oblateness = J2 * (EARTH_RADIUS_M / (axis_m * (1 - eccentricity**2))) ** 2
    return {
        "sqrt_a": np.sqrt(axis_m),
        "eccentricity": eccentricity,
        "inclination_rad": inclination,
        "node_rad": node,
        "node_rate_rad_s": -1.5 * oblateness * np.sqrt(GPS_MU_M3_S2 / axis_m**3) * np.cos(inclination),
        "perigee_rad": perigee,
        "mean_anomaly_rad": latitude_argument - perigee,
    }


def first_guess(since_s: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """The circle through the first two positions, in the axes that the Earth had as the week began."""
    turn = GPS_EARTH_RATE_RAD_S * (_EPOCH_GPS_S % WEEK_S + since_s[:2])
    level_m = (position_m[:2, 0] + 1j * position_m[:2, 1]) * np.exp(1j * turn)
    first_m, second_m = np.column_stack([level_m.real, level_m.imag, position_m[:2, 2]])
    normal = np.cross(first_m, second_m) / np.linalg.norm(np.cross(first_m, second_m))
    node, radius_m = np.arctan2(normal[0], -normal[1]), np.linalg.norm(position_m, axis=1).mean()
    to_node = np.array([np.cos(node), np.sin(node), 0])
    from_node = np.arctan2(np.cross(normal, to_node) @ first_m, to_node @ first_m)
    at_epoch = from_node - np.sqrt(GPS_MU_M3_S2 / radius_m**3) * since_s[0]
    return np.array([radius_m, 1e-3, 0, np.arccos(normal[2]), node, at_epoch])


def fitted(satellite: str, position_m: np.ndarray) -> tuple[dict[str, float], float]:
    """The elements that best give a satellite's positions (time, 3), and the largest error that they leave."""
    known = np.isfinite(position_m[:, 0])
    since_s, position_m = _SINCE_EPOCH_S[known], position_m[known]

    def errors_m(unknowns: np.ndarray) -> np.ndarray:
        record = np.array([almanac_record(satellite, _EPOCH_GPS_S, elements_of(unknowns))], ALMANAC_RECORD)
        return (Almanac(record).propagate(record.repeat(len(since_s)), since_s).T - position_m).ravel()

    best = least_squares(errors_m, first_guess(since_s, position_m), x_scale=[2e7, 1, 1, 1, 1, 1], xtol=1e-14)
    return elements_of(best.x), float(np.linalg.norm(best.fun.reshape(-1, 3), axis=1).max())


def table_row(satellite: str, block: str, elements: dict[str, float]) -> dict[str, str]:
    angles = ("inclination", "node", "perigee", "mean_anomaly")
    return {
        "satellite": satellite,
        "block": block,
        "semi_major_axis_km": f"{elements['sqrt_a'] ** 2 / 1e3:.3f}",
        "eccentricity": f"{elements['eccentricity']:.6f}",
        **{f"{angle}_deg": f"{np.degrees(elements[f'{angle}_rad']) % 360:.4f}" for angle in angles},
        "node_rate_deg_day": f"{np.degrees(elements['node_rate_rad_s']) * 86_400:.5f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fit_real_sky", description=__doc__)
    parser.add_argument("sp3", type=Path, help="COD0MGXFIN_20230500000_01D_05M_ORB.SP3")
    parser.add_argument("metadata", type=Path, help="igs_satellite_metadata.snx")
    asked = parser.parse_args()
    orbits, blocks = fastint.load_orbits(asked.sp3), blocks_on_the_day(asked.metadata.read_text("latin-1"))
    positions_m, rows, errors_m = orbits.usable_positions_m(_EPOCH_GPS_S + _SINCE_EPOCH_S), [], []
    for column, satellite in enumerate(orbits.ids):
        if orbits.systems[column] != "qzss" and satellite not in NOT_FOR_NAVIGATION:
            elements, error_m = fitted(satellite, positions_m[:, column])
            rows.append(table_row(satellite, blocks[satellite], elements))
            errors_m.append(error_m)
    with TABLE.open("w", encoding="ascii", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    median_km, worst_km = np.percentile(errors_m, [50, 100]) / 1e3
    print(
        f"{len(rows)} satellites. Their largest errors: {median_km:.1f} km at the median, {worst_km:.1f} km at worst."
    )


if __name__ == "__main__":
    main()
