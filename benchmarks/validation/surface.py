"""Surface movement beside Song, Milner and No (2024), with the effect of every open assumption."""

import numpy as np
import xarray as xr

import fastint
from benchmarks.validation.markdown import table
from benchmarks.validation.page import Section
from benchmarks.validation.surface_paper import ASSUMPTIONS, DUAL, TABLE_7_COASTING_S, TABLES, D, F
from fastint.methods.surface.summary import TABLE_5_SIGMA_M

STUDY = "surface-movement"
IMPLIED = {"sweep": {}, "surface.start_sigma_m": TABLE_5_SIGMA_M}
_FIGURE_7 = {"accuracy": "(a) accuracy", "integrity": "(b) single fault", "integrity_multiple": "(c) multiple faults"}
_COASTING_S = 300


def section() -> Section:
    """Runs the shipped study, the same from the sigma that Table 5 implies, and a shorter one for each assumption."""
    shipped = fastint.run(STUDY)
    runs = {
        "Exact bound": shipped.sel({"surface.multipath_bound": "exact"}, drop=True),
        "Langel's bound": shipped.sel({"surface.multipath_bound": "langel"}, drop=True),
        f"σ = {TABLE_5_SIGMA_M} m": fastint.run(fastint.load_study(STUDY, IMPLIED)),
    }
    exact, _, implied = runs.values()
    rows = [
        [name, worst_m(results, "sigma_hor"), *("{} of {}".format(*counts) for counts in cells_equal(results))]
        for name, results in runs.items()
    ]
    floors = (
        [f"Floor, {end} τ", worst_m(exact, f"sigma_floor_tau_{key}"), "", ""]
        for key, end in (("min", "shortest"), ("max", "longest"))
    )
    floor_m = float(exact["sigma_floor_tau_min"].max("time").min())
    checked = [_checked(results) for results in runs.values()]
    return Section(
        "Song, Milner and No",
        "Tables 5 to 7: the largest nominal bias on the airport surface",
        f"Table 5: {cells_equal(exact)[0][0]} of 20 cells; {cells_equal(implied)[0][0]} from an "
        f"inferred σ of {TABLE_5_SIGMA_M} m",
        f"How they reach that σ, when no estimator can keep it under {floor_m:.2f} m",
        [
            "At Barcelona for three days, with `gps24` and `galileo24` where the paper has the real satellites. "
            "[Surface movement](surface-movement.md#why-the-papers-table-5-is-out-of-reach) explains the floors. "
            "Tables 6 and 7 rest mostly on the pavement's clearance and the monitors' curve, which the paper does not "
            "give. No separate implementation of this study exists to compare with.",
            table(
                ["", "Worst σ, m: GAST D / F / F with Galileo", "Table 5 cells equal", "Tables 6 and 7"],
                [*rows, *floors],
            ),
        ],
        [
            "## Tables 5, 6 and 7",
            f"The largest nominal bias that always complies, in metres, as **paper / {' / '.join(runs)}**. A dash "
            "means that no bias complies. The paper gives no coasting time for Table 7; ours is "
            f"{TABLE_7_COASTING_S} s. Brackets hold the continuous solution, which is not capped at 0.5 m.",
            _tables(list(runs.values())),
            "## Figure 7",
            "The paper's text says the following of it. The counts are of pairs of sub-phase and coasting time, "
            "on the continuous solution. Comparisons leave out pairs in which nothing complies.",
            table(["The paper says", *runs], ([said, *(one[said] for one in checked)] for said in checked[0])),
            "Our figure follows, as **GPS GAST D / GPS GAST F / GPS and Galileo GAST F**. With GPS alone, a "
            "constellation fault cannot be monitored, so long coasts in (c) exhaust the integrity risk. On short "
            "coasts our (c) can allow more than (b): the fault-free term dominates both, and equation 17 bounds "
            "it axis by axis, which is tighter than equation 16.",
            *(part for name, results in runs.items() for part in (f"### {name}", _figure_7(results))),
            "## What the paper leaves open",
            "Each row changes one assumption, over one day at 90 minutes, with the exact bound. σ is the worst "
            "horizontal sigma before coasting. The rest are for GPS and Galileo on the taxiway: the worst levels at no "
            f"bias after {_COASTING_S} s, and the largest biases before coasting and after it. All are in metres, and "
            "a blank is a change of under 5 mm. The fault-free term sets the single-fault level in most rows, "
            "which hides the assumptions about faults.",
            _sensitivities(),
        ],
    )


def worst_m(results: xr.Dataset, name: str) -> str:
    """Of each scenario, before coasting."""
    values = results[name].isel(coasting_s=0, missing_dims="ignore")
    return " / ".join(f"{value:.2f}" for value in values.max(set(values.dims) - {"scenario"}).values)


def cells_equal(results: xr.Dataset) -> list[tuple[int, int]]:
    """How many cells are the paper's, and of how many: in Table 5, then in Tables 6 and 7."""
    equal, in_table_5 = np.isclose(_cells(results), list(TABLES.values())), np.array([key[0] == 5 for key in TABLES])
    return [(int(part.sum()), part.size) for part in (equal[in_table_5], equal[~in_table_5])]


def _metres(value: float, digits: int = 1) -> str:
    return "–" if value == -np.inf else f"{value:.{digits}f}"


def _cells(results: xr.Dataset, name: str = "max_bias") -> np.ndarray:
    """Ours in the shape of `TABLES`."""
    return np.array([results[name].sel(scenario=s, requirement=r, coasting_s=t)[0] for _, s, r, t in TABLES])


def _tables(runs: list[xr.Dataset]) -> str:
    ours = [(_cells(results), _cells(results, "max_bias_continuous")) for results in runs]

    def cell(row: int, phase: int, paper_m: float) -> str:
        texts = (
            _metres(listed[row, phase]) + (f" ({exact[row, phase]:.2f})" if exact[row, phase] >= 0 else "")
            for listed, exact in ours
        )
        return " / ".join([_metres(paper_m), *texts])

    rows = (
        [str(number), scenario, requirement, *(cell(row, *one) for one in enumerate(paper_m))]
        for row, ((number, scenario, requirement, _), paper_m) in enumerate(TABLES.items())
    )
    return table(["Table", "Scenario", "Requirement", *runs[0]["sub_phase"].values], rows)


def _checked(results: xr.Dataset) -> dict[str, str]:
    limit_m = results["max_bias_continuous"].isel(site=0, coasting_s=slice(1, None))
    accuracy, single, multiple = (limit_m.sel(requirement=name, drop=True) for name in _FIGURE_7)

    def falling(values: xr.DataArray, dim: str, *order: str) -> str:
        ordered = values.sel({dim: list(order)}).transpose(dim, ...).values
        telling = (ordered >= 0).any(axis=0)
        return f"{(telling & (ordered[:-1] >= ordered[1:]).all(axis=0)).sum()} of {telling.sum()}"

    stand = multiple.sel(sub_phase="stand")
    odd = [
        multiple.sel(sub_phase="apron", coasting_s=[60]),
        multiple.sel(sub_phase="taxi_lane", coasting_s=slice(20, 60)),
    ]
    roomy = limit_m.sel(requirement=list(_FIGURE_7), sub_phase=["rapid_exit", "taxiway"]).min("requirement") >= 0.1
    return {
        "(a) GPS and Galileo allows most, then GAST D, then GPS GAST F": falling(accuracy, "scenario", DUAL, D, F),
        "(b) has the same order": falling(single, "scenario", DUAL, D, F),
        "(c) allows less than (b), in each scenario": falling(
            limit_m, "requirement", "integrity", "integrity_multiple"
        ),
        "(c) at the stand, GAST D beats GPS and Galileo on short coasts (here to 30 s)": falling(
            stand.sel(coasting_s=slice(30)), "scenario", D, DUAL
        ),
        "(c) and loses on longer ones": falling(stand.sel(coasting_s=slice(31, None)), "scenario", DUAL, D),
        "(c) GPS GAST F beats both systems on the apron at 60 s and taxi lane at 20 to 60 s": falling(
            xr.concat([part.drop_vars(["sub_phase", "hal_m", "nse95_limit_m"]) for part in odd], "coasting_s"),
            "scenario",
            F,
            DUAL,
        ),
        "Both taxiways comply in each scenario, here by 0.1 m": f"{int(roomy.sum())} of {roomy.size}",
    }


def _figure_7(results: xr.Dataset) -> str:
    listed_m = results["max_bias"].isel(site=0, coasting_s=slice(1, None)).transpose(..., "scenario")
    rows = (
        [
            label,
            phase,
            *(" / ".join(map(_metres, cell)) for cell in listed_m.sel(requirement=name, sub_phase=phase).values),
        ]
        for name, label in _FIGURE_7.items()
        for phase in results["sub_phase"].values
        if (listed_m.sel(requirement=name, sub_phase=phase) >= 0).any()
    )
    header = ["Part", "Sub-phase", *(f"{time_s:g} s" for time_s in listed_m["coasting_s"].values)]
    return f"{table(header, rows)}\n\nNothing complies in a row that is left out."


def _sensitivities() -> str:
    shorter = {"time.duration": "24h", "time.step": "90min", "surface.scenarios": [D, DUAL]}
    sweep = {"surface.coasting_s": [_COASTING_S], "sweep": {"assumption": ASSUMPTIONS}}
    results = fastint.run(fastint.load_study(STUDY, shorter | sweep)).isel(site=0).sel(sub_phase="taxiway")
    worst = results[["sigma_hor", "hpl", "hpl_multiple"]].sel(bias_m=0).max("time")
    limit_m = results["max_bias_continuous"].sel(scenario=DUAL)
    columns = {
        "σ, GAST D": worst["sigma_hor"].sel(scenario=D, coasting_s=0),
        "σ, dual": worst["sigma_hor"].sel(scenario=DUAL, coasting_s=0),
        "HPL": worst["hpl"].sel(scenario=DUAL, coasting_s=_COASTING_S),
        "HPL, multiple": worst["hpl_multiple"].sel(scenario=DUAL, coasting_s=_COASTING_S),
        "Bias: accuracy": limit_m.sel(requirement="accuracy", coasting_s=0),
        "Bias: integrity": limit_m.sel(requirement="integrity", coasting_s=0),
        "Bias: monitor": limit_m.sel(requirement="monitor", coasting_s=0),
        "Bias: monitor, coasting": limit_m.sel(requirement="monitor", coasting_s=_COASTING_S),
    }
    values = np.array(list(columns.values())).T
    same = np.isclose(values, values[0], rtol=0, atol=0.005) & (np.arange(len(values)) > 0)[:, None]
    rows = (
        [name, *("" if blank else _metres(value, 2) for value, blank in zip(*row, strict=True))]
        for name, *row in zip(ASSUMPTIONS, values, same, strict=True)
    )
    return table(["Assumption", *columns], rows)
