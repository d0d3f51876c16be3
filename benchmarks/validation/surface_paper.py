"""What Song, Milner and No (2024) report for surface movement, and what they leave open."""

from typing import Any

D, F, DUAL = "gps-gast-d", "gps-gast-f", "gps-galileo-gast-f"
NONE = float("-inf")
TABLE_7_COASTING_S = 60

# (table, scenario, requirement, coasting time): the largest bias in each sub-phase
TABLES: dict[tuple[int, str, str, int], tuple[float, ...]] = {
    (5, D, "accuracy", 0): (0.4, 0.4, 0.2, 0.2, 0.1),
    (5, D, "integrity", 0): (0.5, 0.5, 0.5, 0.5, 0.4),
    (5, DUAL, "accuracy", 0): (0.5, 0.5, 0.2, 0.2, 0.1),
    (5, DUAL, "integrity", 0): (0.5, 0.5, 0.5, 0.5, 0.4),
    (6, D, "monitor", 0): (0.1, 0.1, NONE, NONE, NONE),
    (6, DUAL, "monitor", 0): (0.3, 0.4, 0, NONE, NONE),
    (6, DUAL, "monitor_case_b", 0): (0.4, 0.5, 0, 0, NONE),
    (7, D, "monitor", TABLE_7_COASTING_S): (0, 0.1, NONE, NONE, NONE),
    (7, DUAL, "monitor", TABLE_7_COASTING_S): (0.3, 0.4, 0, NONE, NONE),
    (7, DUAL, "monitor_case_b", TABLE_7_COASTING_S): (0.3, 0.5, 0, 0, NONE),
}


def time_constants(shortest_s: float, longest_s: float) -> dict[str, float]:
    """The same range for both services."""
    ends = {"tau_min_s": shortest_s, "tau_max_s": longest_s}
    return {f"surface.{gast}.{key}": value for gast in ("gast_d", "gast_f") for key, value in ends.items()}


def _surface(table: str = "", **keys: Any) -> dict[str, Any]:
    return {".".join(filter(None, ("surface", table, key))): value for key, value in keys.items()}


WHITE = time_constants(0.001, 0.001)
_TURNING = {"waypoints": [[41.0, 1.7, 2200], [41.15, 1.7, 1500], [41.15, 2.078, 850], [41.297, 2.078, 4]]}

# Those that leave the filter alone come first, so that they share its work.
ASSUMPTIONS: dict[str, dict[str, Any]] = {
    "As shipped": {},
    "95 % error: 2.45 σ, not 1.96": _surface(k_accuracy=2.45),
    "Clearance: 2.4 times the 95 % limit, not 2.65": _surface(clearance_factor=2.4),
    "FTE and PDE: σ 0.27 times that limit, not 0.18": _surface(steering_factor=0.27),
    "H2 not shared: 37.5 % each, not 18.75 and 12.5": _surface(h2_share=0.375, h2_coasting_share=0.375),
    "False alerts: half the continuity risk, not all": _surface(false_alert_share=0.5),
    "Fault priors: rate × (coast + 1 h), not rate × coast": _surface(fault_duration_s=3600),
    "Unmonitored modes: half the risk, not all": _surface(unmonitored_share=0.5),
    "No consolidation of fault modes": _surface(consolidation=0),
    "Monitors guarantee nothing under 1 m, not 0.75": _surface("monitor", onset_m=1.0, end_m=2.95),
    "Taxiway speed 13 m/s, not 26": _surface("taxiway", speed_m_s=13),
    "Carrier noise 2 cm at 5°, not 3.1": _surface(carrier_scale=0.0323),
    "B-values of 5.6 σ, not 0": _surface(k_b=5.6),
    "Langel's bound, not the exact one": _surface(multipath_bound="langel"),
    "A filter designed for 1,000 s": _surface("gast_d", design_tau_s=1000) | _surface("gast_f", design_tau_s=1000),
    "Multipath white, not bounded over a range": WHITE,
    "Multipath of a known 100 s": time_constants(100, 100),
    "Multipath of a known 2,500 s": time_constants(2500, 2500),
    "Range of the exact time constants (35.5 to 930.5, 105.1 to 1006 s)": (
        _surface("gast_d", tau_min_s=35.5, tau_max_s=930.5) | _surface("gast_f", tau_min_s=105.1, tau_max_s=1006)
    ),
    "White code noise: the whole variance, not the atmosphere": _surface(white_noise="total"),
    "White code noise: none, atmosphere correlated": _surface(white_noise="none"),
    "Atmosphere along the approach, not at the airport": _surface(atmosphere="approach"),
    "Troposphere: 60 m up, σ_N 34, h₀ 7,600 m; not 10 m, 33, 15,730 m": (
        _surface(height_m=60, sigma_n=34, scale_height_m=7600)
    ),
    "GAD B, not C": _surface(gad="B"),
    "Doppler 0.002 m/s, not 0.02": _surface("sensors", doppler_m_s=0.002),
    "No Doppler": _surface("sensors", doppler=False),
    "Velocity random walk 0.2 m/s/√h, not 0.02": _surface("sensors", accel_walk_m_s_sqrt_h=0.2),
    "Sensor biases of 360 s, not 3,600": _surface("sensors", bias_tau_s=360),
    "Clock noise 100 times lower": _surface("sensors", clock_h0=2e-21, clock_h_minus2=2e-22),
    "Initial errors 10 times larger": (
        _surface("sensors", initial_position_m=1000, initial_velocity_m_s=5, initial_attitude_deg=0.5)
    ),
    "Heading 65° on a 2.5° path, not 0° on 3°": _surface("approach", heading_deg=65, glide_path_deg=2.5),
    "Approach at 100 m/s, not 72": _surface("approach", speed_m_s=100),
    "Approach with two turns, not straight": _surface("approach", trajectory=_TURNING),
    "27 Galileo satellites, not 24": {"orbits.sources": ["gps24", "galileo27"]},
    "Mask 10°, not 5°": {"visibility.mask_deg": 10},
}
