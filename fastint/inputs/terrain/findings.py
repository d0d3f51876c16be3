"""What the elevation models leave in doubt, gathered over all users and put into words."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fastint.errors import InputWarning, joined
from fastint.inputs.terrain.lattice import METRES_PER_DEGREE
from fastint.inputs.terrain.mosaic import Conflict, Mosaic

_RINGS = (np.arange(40) + 0.5) / 40
_SPOKES = np.radians(np.arange(0, 360, 15))
_MOST_PROBED, _MOST_NAMED = 500, 6


@dataclass
class TerrainFindings:
    """Counts and worst cases."""

    users: int
    range_m: float
    names: Sequence[str] | None = None
    """Of each user, where they have names. The lists below hold indices of users."""
    off_terrain: list[int] = field(default_factory=list)
    on_void: list[int] = field(default_factory=list)
    raised: list[int] = field(default_factory=list)
    """Those on the surface, or less than the clearance over it."""
    buried: list[int] = field(default_factory=list)
    deepest_m: float = 0.0
    deepest_at: str = ""
    underground_m: dict[int, float] = field(default_factory=dict)
    """The depth of each user who is further under the surface than the model's own error explains."""
    void_share: float = 0.0
    least_cover: float = 1.0
    least_covered: int = 0
    nearest_gap_m: float = np.inf
    gap_elevation_deg: float = 0.0
    files: dict[str, None] = field(default_factory=dict)
    conflicts: list[Conflict] = field(default_factory=list)

    def add_heights(self, mosaic: Mosaic, members: np.ndarray, users: np.ndarray, clearance_m: float) -> None:
        """Some users, by their indices and as rows of latitude, longitude and height, against the ground."""
        depth_m = np.nan_to_num(mosaic.ground_m(users[0], users[1]) - users[2], nan=-np.inf)
        self.raised += members[(depth_m > -clearance_m) & (depth_m <= 0)].tolist()
        self.buried += members[depth_m > 0].tolist()
        too_deep = depth_m > mosaic.error_m
        self.underground_m |= zip(members[too_deep].tolist(), depth_m[too_deep].tolist(), strict=True)
        if depth_m[worst := depth_m.argmax()] > self.deepest_m:
            self.deepest_m, self.deepest_at = float(depth_m[worst]), place(users[0, worst], users[1, worst])

    def add_ground(self, mosaic: Mosaic, members: np.ndarray, users: np.ndarray) -> None:
        """Voids, and the ground within range that no model covers, probed on rings round the users."""
        self.files |= dict.fromkeys(mosaic.files)
        self.conflicts += mosaic.conflicts
        self.on_void += members[mosaic.on_void(users[0], users[1])].tolist()
        self.void_share = max(self.void_share, mosaic.filled.sum() / np.isfinite(mosaic.heights_m).sum())
        probed = np.linspace(0, users.shape[1] - 1, min(users.shape[1], _MOST_PROBED)).astype(int)
        lat, lon, height = users[:, probed, None, None]
        reach_deg = _RINGS[:, None] * self.range_m / METRES_PER_DEGREE
        ring_lat = lat + reach_deg * np.cos(_SPOKES)
        gap = np.isnan(mosaic.ground_m(ring_lat, lon + reach_deg * np.sin(_SPOKES) / np.cos(np.radians(lat))))
        cover = 1 - gap.mean(axis=2) @ _RINGS / _RINGS.sum()
        if cover.min() < self.least_cover:
            self.least_cover, self.least_covered = float(cover.min()), int(members[probed[cover.argmin()]])
        gap_m = np.where(gap, _RINGS[:, None] * self.range_m, np.inf).min(axis=(1, 2))
        self.nearest_gap_m = min(self.nearest_gap_m, gap_m.min())
        rise = np.arctan2(np.nanmax(mosaic.heights_m) - height.ravel(), gap_m)
        self.gap_elevation_deg = max(self.gap_elevation_deg, np.degrees(rise.max()))

    def report(self) -> list[str]:
        """Warns of each doubt, and returns them with the plain notes, for the results."""
        doubts = [f"visibility.terrain: {doubt}" for doubt in self._doubts()]
        for doubt in doubts:
            warnings.warn(doubt, InputWarning, stacklevel=2)
        notes = [
            f"Terrain is searched to {self.range_m / 1000:g} km"
            + f"; files read: {len(self.files)}" * bool(self.files)
            + "."
        ]
        if self.raised:
            notes.append(f"{self._some(self.raised)} raised to terrain_clearance_m.")
        return notes + doubts

    def _some(self, users: list[int]) -> str:
        if self.names:
            return joined((self.names[user] for user in sorted(users)), _MOST_NAMED)
        return f"{len(users):,} of {self.users:,} user{'s' * (self.users > 1)}"

    def _doubts(self) -> list[str]:
        doubts = []
        everyone = self.names[0] if self.names and self.users == 1 else "the users"
        if self.conflicts:
            worst = max(self.conflicts, key=lambda conflict: conflict.difference_m)
            others = len({(conflict.first, conflict.second) for conflict in self.conflicts}) - 1
            doubts.append(
                f"{worst.first} and {worst.second} disagree, by over {worst.difference_m:,.0f} m on a tenth of the "
                f"ground that they share{f' (as do {others} more pairs)' * bool(others)}. The "
                f"{'higher ground' if worst.higher_holds else 'first, which is finer,'} is used. "
                "Check that both hold heights, in the unit that they state, and remove the wrong one."
            )
        if self.off_terrain:
            doubts.append(f"no tile lies under {self._some(self.off_terrain)}; ground there hides nothing.")
        if self.buried:
            doubts.append(
                f"the surface is above {self._some(self.buried)}, by up to {self.deepest_m:,.1f} m (at "
                f"{self.deepest_at}). The horizon is taken from just over it. "
                "Check the heights and their unit."
            )
        if self.void_share:
            under = f", and lie under {self._some(self.on_void)}" if self.on_void else ""
            doubts.append(
                f"voids are up to {100 * self.void_share:.2g} % of the ground near {everyone}{under}. "
                "They are filled from their rims, so a summit inside one is missed. "
                "A void-filled model avoids that."
            )
        if self.least_cover < 1:
            doubts.append(
                f"the tiles cover as little as {np.floor(100 * self.least_cover):.0f} % of the ground within "
                f"{self.range_m / 1000:g} km of {self.names[self.least_covered] if self.names else 'a user'}, "
                "and the rest hides nothing. The nearest gap is "
                f"about {self.nearest_gap_m / 1000:.3g} km off; a summit in a gap, as high as the tiles' "
                f"highest, would stand {self.gap_elevation_deg:.1f}° up. "
                "Add the neighbouring tiles, unless they are sea."
            )
        return doubts


def place(lat_deg: float, lon_deg: float) -> str:
    """A position, for a message."""
    lon_deg = (lon_deg + 180) % 360 - 180
    north, east = "S" if lat_deg < 0 else "N", "W" if lon_deg < 0 else "E"
    return f"{abs(lat_deg):.4f}° {north}, {abs(lon_deg):.4f}° {east}"
