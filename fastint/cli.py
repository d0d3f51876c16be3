"""The command line: arguments in, text out. Each command imports what it needs, so --help answers at once."""

import atexit
import gc
import json
import os
import re
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from fastint.errors import (
    InputError,
    InputWarning,
    RunError,
    did_you_mean,
    each_warning_once,
    on_command_line,
    printable,
)
from fastint.version import __version__

if TYPE_CHECKING:
    import xarray as xr

    from fastint.document import Document
    from fastint.study.model import BaseStudy

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

StudyArgument = Annotated[str, Argument(metavar="STUDY", help="A study file, or the name of a shipped study.")]
StoreArgument = Annotated[str, Argument(metavar="STORE", help="The folder or URL that a run wrote.")]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the study; may be repeated.")
]
StoreOption = Annotated[
    str | None, Option("--out", metavar="STORE", help="A folder or URL. Default: the study's name with .zarr.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Replace = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]
FailOnNoGo = Annotated[bool, Option("--fail-on-no-go", help="Exit with 3 unless the verdict is go.")]
NOT_A_GO = 3
Labels = Annotated[
    list[str] | None, Option("--at", metavar="DIMENSION=LABEL", help="One value of a sweep or outage dimension.")
]


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, Option("--version", help="Print the version.")] = False) -> None:
    """Predicts GNSS integrity for aviation. A research tool, not certified avionics."""
    if version:
        print(f"fastint {__version__}")
        raise typer.Exit
    import fastint.methods  # noqa: F401 (reading any study or store needs the methods' tables)


@app.command()
def run(
    study: StudyArgument,
    out: StoreOption = None,
    changes: Changes = None,
    engine: Annotated[str, Option(help="jax, or reference for the plain NumPy path.")] = "jax",
    workers: Annotated[int | None, Option(help="Start this many local processes, in place of threads.")] = None,
    threads: Annotated[int | None, Option(help="Threads in each process. Default: one a core, or 1 a worker.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this dask cluster.")] = None,
    device: Annotated[str | None, Option(help="cpu, gpu, or the like of gpu:1.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a fastint store, in place of resuming it.")] = False,
    figure: Annotated[Path | None, Option(metavar="FILE", help="Also save the main figure, as PNG or PDF.")] = None,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="Also save a sweep's pivoted table, as .csv, .md or .tex.")
    ] = None,
    fail_on_no_go: FailOnNoGo = False,
) -> None:
    """Run a study into a zarr store, or finish an earlier run of it."""
    from fastint.analysis.summary import summarize
    from fastint.analysis.text import summary_text
    from fastint.engine.location import locate
    from fastint.engine.runner import Resources, execute, prepare
    from fastint.engine.stored_times import with_stored_times
    from fastint.study.variants import sweep_variants

    loaded, resources = _load(study, changes), Resources(scheduler, workers, device, threads)
    location = locate(_store_name(loaded) if out is None else out)
    if fail_on_no_go and not any(variant.has_verdict for variant in sweep_variants(loaded)):
        raise InputError("--fail-on-no-go needs a verdict. Give sites or a flight, and set limits.longest_outage.")
    if figure:
        from fastint.report import check_figure_path

        check_figure_path(figure, overwrite)
    if table:
        from fastint.analysis.export import PIVOT_SUFFIXES, export_pivot
        from fastint.analysis.export_files import check_output

        check_output(table, PIVOT_SUFFIXES, overwrite)
        if not loaded.sweep:
            raise InputError("--table needs a sweep, and this study has none. Leave it out.")
    plan = prepare(with_stored_times(loaded, location, overwrite), engine, resources)  # type: ignore[arg-type]
    computed, total = execute(plan, location, resources, overwrite=overwrite, progress=True)
    kept = f" {total - computed:,} of its {total:,} chunks were already there." if computed < total else ""
    print(summary_text(found := summarize(_open(location.name))))
    _say(f"\nWrote {location.name}.{kept}")
    if figure:
        from fastint.report import save_main_figure

        save_main_figure(_open(location.name), figure)
        _say(f"Wrote {figure}.")
    if table:
        _say(f"Wrote {export_pivot(_open(location.name), table, overwrite=overwrite)}.")
    if fail_on_no_go and not found["go"]:
        raise typer.Exit(NOT_A_GO)


@app.command()
def fetch(
    into: Annotated[Path | None, Option(metavar="FOLDER", help="Default: FASTINT_DATA, or your data folder.")] = None,
    addresses: Annotated[
        list[str] | None, Option("--set", metavar="NAME=ADDRESS", help="Get one download from another address.")
    ] = None,
    only: Annotated[list[str] | None, Option(metavar="NAME", help="Just this download; may be repeated.")] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Take a file that is older or much shorter than the last good one.")
    ] = False,
) -> None:
    """Download the current almanacs, GPS outages, runways and beacons. Exits 1 if any fails."""
    from fastint.files.data_folder import data_folder
    from fastint.study.overrides import parse_assignments
    from fastint.tools import fetching

    folder, failures = into.expanduser().resolve() if into else data_folder(), 0
    for outcome in fetching.fetch(folder, parse_assignments(addresses or []), only or [], overwrite):
        print(printable(outcome.text), file=sys.stdout if outcome.succeeded else sys.stderr)
        failures += not outcome.succeeded
    _say(
        f"The files are in {folder}."
        + ' For "current" to mean them, set FASTINT_DATA to that.' * (folder != data_folder())
    )
    raise typer.Exit(1 if failures else 0)


@app.command()
def brief(
    flights: Annotated[str, Argument(metavar="FLIGHTS.csv", help="flight, departure, route, speed_kt, alternates.")],
    study: Annotated[
        str | None, Option("--study", metavar="STUDY", help="What all share. Default: RAIM, on the current sky.")
    ] = None,
    changes: Changes = None,
    out: Annotated[
        Path | None, Option(metavar="NAME", help="Of the .html, .json and .csv. Default: a new one here.")
    ] = None,
    overwrite: Replace = False,
    as_json: AsJson = False,
    fail_on_no_go: FailOnNoGo = False,
) -> None:
    """Judge a table of flights: a line for each, and a printable page."""
    from fastint.inputs.users.flight_list import read_flight_list
    from fastint.study.overrides import parse_assignments
    from fastint.tools import briefing

    listed, common = read_flight_list(flights), briefing.common_study(study, parse_assignments(changes or []))
    paths, judged = briefing.output_paths(flights, out, overwrite), []
    for flight in briefing.judge(listed, common):
        judged.append(flight)
        if not as_json:
            print(briefing.flight_line(flight.document, max(len(one.name[:24]) for one in listed)), flush=True)
    briefing.write_briefing(flights, judged, paths, overwrite)
    if as_json:
        print(json.dumps([flight.document for flight in judged], indent=2))
    print(printable(briefing.closing_text(judged, paths)), file=sys.stderr if as_json else sys.stdout)
    if not any(flight.course for flight in judged) and not fail_on_no_go:
        raise InputError(f"No flight of {flights} could be run. Each has its reason above.")
    if fail_on_no_go and not all(flight.document["go"] for flight in judged):
        raise typer.Exit(NOT_A_GO)


@app.command()
def summary(store: StoreArgument, as_json: AsJson = False, at: Labels = None) -> None:
    """Print availability, coverage, percentiles of the levels, and a grid's worst regions."""
    from fastint.analysis.summary import summarize
    from fastint.analysis.text import summary_text

    found = summarize(_selected(store, at))
    print(json.dumps(found, indent=2) if as_json else summary_text(found))


@app.command()
def studies() -> None:
    """List the shipped studies."""
    import tomllib

    from fastint.study.shipped import shipped_studies

    width = max(map(len, shipped_studies()))
    for name, path in shipped_studies().items():
        print(f"{name.ljust(width)}  {tomllib.loads(path.read_text('utf-8'))['description']}")


@app.command()
def init(
    name: Annotated[str, Argument(help="A shipped study.")],
    file: Annotated[Path | None, Argument(help="Default: the name with .toml.")] = None,
) -> None:
    """Copy a shipped study, to edit."""
    from fastint.study.shipped import shipped_studies

    if name not in shipped_studies():
        raise InputError(f"'{name}' is not a shipped study. {did_you_mean(name, shipped_studies())}")
    file = file or Path(f"{name}.toml")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("xb") as copy:
            copy.write(shipped_studies()[name].read_bytes())
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Give another file name.") from None
    _say(f"Wrote {file}. Edit it, then: fastint run {file}")


@app.command()
def check(study: StudyArgument, out: StoreOption = None, changes: Changes = None, as_json: AsJson = False) -> None:
    """Check a study and its files, and estimate its cases, disk and time."""
    from fastint.tools import checking

    loaded = _load(study, changes)
    _show(checking.check(loaded, out or _store_name(loaded)), as_json)


@app.command()
def orbits(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Orbit files, or built-in constellations.")],
    near: Annotated[str | None, Option(metavar="DATE", help="A date that settles short week numbers.")] = None,
) -> None:
    """Show the format, dates, satellites and health of orbit files."""
    from fastint.inputs.orbits import describe, load_orbits

    _say(describe(load_orbits(*files, near=near)))


@app.command()
def notices(
    files: Annotated[list[str], Argument(metavar="FILE...", help="NANUs, NAGUs, Satellite Outage Files, or folders.")],
    as_of: Annotated[str | None, Option(metavar="TIME", help="Leave out notices issued after this, in UTC.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the satellite outages that notices announce."""
    from fastint.tools.listing_notices import notices_text

    _say(notices_text(files, as_of, as_json))


@app.command()
def report(
    store: StoreArgument,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="Default: the store's name with .html.")] = None,
    figures: Annotated[Path | None, Option(metavar="FOLDER", help="Also save each figure there.")] = None,
    figure_format: Annotated[str, Option("--format", help="png or pdf, for --figures.")] = "png",
    overwrite: Replace = False,
) -> None:
    """Write one self-contained HTML page."""
    from fastint.tools.reporting import write_report

    out = out or Path(Path(store).name).with_suffix(".html")
    for path in write_report(_open(store), out, figures=figures, figure_format=figure_format, overwrite=overwrite):
        _say(f"Wrote {path}.")


@app.command()
def export(
    store: StoreArgument,
    out: Annotated[
        Path | None, Option(metavar="FILE", help=".csv (the default), .nc, .mat, .geojson, .kml, .tif, .md or .tex.")
    ] = None,
    windows: Annotated[bool, Option("--windows", help="The outage windows of each site or flight.")] = False,
    variables: Annotated[list[str] | None, Option("--variable", help="Only this variable; may be repeated.")] = None,
    at: Labels = None,
    overwrite: Replace = False,
    pivot: Annotated[bool, Option("--pivot", help="A sweep's summary as a table. So are .md and .tex files.")] = False,
    measure: Annotated[str | None, Option(help="The table's figure. Default: coverage, or availability.")] = None,
    columns: Annotated[
        list[str] | None, Option(metavar="DIMENSION", help="A swept dimension to go across; may be repeated.")
    ] = None,
) -> None:
    """Write results as CSV, netCDF, MATLAB or a map file, or a sweep's table as CSV, Markdown or LaTeX."""
    from fastint.analysis.export import export as write
    from fastint.analysis.export import export_pivot, remarks_path

    out = out or Path(Path(store).name).with_suffix(".csv")
    if not (pivot or measure or columns or out.suffix.lower() in (".md", ".tex")):
        write(_selected(store, at), out, variables=variables, windows=windows, overwrite=overwrite)
    elif variables or windows:
        raise InputError("A pivoted table has one figure of the summary. Use --measure, not --variable or --windows.")
    else:
        export_pivot(_selected(store, at), out, measure=measure, columns=columns or (), overwrite=overwrite)
    beside = {kind: remarks_path(out, kind) for kind in ("assumptions", "warnings") if out.suffix.lower() == ".csv"}
    _say(f"Wrote {out}." + "".join(f" Its {kind} are in {path}." for kind, path in beside.items() if path.is_file()))


@app.command()
def explain(
    store: StoreArgument,
    lat: Annotated[float | None, Option(help="Degrees north.")] = None,
    lon: Annotated[float | None, Option(help="Degrees east.")] = None,
    time: Annotated[str | None, Option(help="In the study's scale; in a scan, the departure.")] = None,
    site: Annotated[str | None, Option(help="A site's name, in place of --lat and --lon.")] = None,
    elapsed: Annotated[float | None, Option(help="Seconds from the start of a flight or a replay.")] = None,
    worst: Annotated[bool, Option("--worst", help="The case furthest over a limit, or a replay's gravest.")] = False,
    at: Labels = None,
    figure: Annotated[Path | None, Option(metavar="FILE", help="The sky plot. Default: a new PNG file here.")] = None,
    overwrite: Replace = False,
    as_json: AsJson = False,
) -> None:
    """Recompute one case, and say why it came out as it did."""
    from fastint.study.overrides import parse_labels
    from fastint.tools import explaining
    from fastint.tools.reporting import save_sky_plot

    found = explaining.explain(
        _open(store), lat=lat, lon=lon, time=time, elapsed_s=elapsed, site=site, at=parse_labels(at or []), worst=worst
    )
    saved = (
        {"sky_plot": str(save_sky_plot(found, figure, Path(store).stem, overwrite))} if figure or not as_json else {}
    )
    _show(found | saved if as_json else explaining.in_brief(found) | saved, as_json)


@app.command()
def compare(
    a: Annotated[str, Argument(metavar="A", help="The store to start from.")],
    b: Annotated[str, Argument(metavar="B", help="The store to hold against it. Changes are B less A.")],
    at: Labels = None,
    at_a: Annotated[list[str] | None, Option("--at-a", metavar="DIMENSION=LABEL", help="The same, in A alone.")] = None,
    at_b: Annotated[list[str] | None, Option("--at-b", metavar="DIMENSION=LABEL", help="The same, in B alone.")] = None,
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Save the difference map or series, as PNG or PDF.")
    ] = None,
    overwrite: Replace = False,
    as_json: AsJson = False,
) -> None:
    """Show what differs between two runs, and the cases gained and lost."""
    from fastint.study.overrides import parse_labels
    from fastint.tools import comparing

    first, second = _selected(a, at_a), _selected(b, at_b)
    first, second = comparing.select_in_both(first, second, parse_labels(at or []))
    if figure:
        from fastint.figures import differences, saving

        saving.check_figure_path(figure, overwrite)
        saving.save(differences.difference_plot(first, second), figure, overwrite)
    found = comparing.compare(first, second)
    found |= {"figure": str(figure)} if figure else {}
    print(json.dumps(found, indent=2) if as_json else comparing.comparison_text(found | {"a": a, "b": b}))


@app.command()
def solve(
    study: StudyArgument,
    keys: Annotated[
        list[str], Option("--for", metavar="KEY", help="Repeat it to move keys together; KEY*0.5 takes half.")
    ],
    target: Annotated[str, Option(help="Such as coverage=0.99, availability=0.999 or 'vpl_max_m<=35'.")],
    between: Annotated[tuple[float, float] | None, Option(metavar="LOW HIGH", help="The range to search.")] = None,
    tolerance: Annotated[float | None, Option(help="The step between the values tried.")] = None,
    changes: Changes = None,
    as_json: AsJson = False,
) -> None:
    """Find the value of a setting that just meets a target."""
    from fastint.tools import solving

    def tell(value: float, achieved: float) -> None:
        print(f"{value:g} gives {solving.parse_target(target).figure_text(achieved)}", file=sys.stderr)

    keys = [key for listed in keys for key in listed.split(",")]
    found = solving.solve(_load(study, changes), keys, target, between=between, tolerance=tolerance, on_trial=tell)
    _say(json.dumps(found, indent=2) if as_json else found["statement"])


@app.command()
def verify(
    study: StudyArgument,
    geometries: Annotated[int, Option(help="How many to sample from the study.")] = 12,
    draws: Annotated[int, Option(help="For each geometry and each rate.")] = 4096,
    seed: int = 0,
    level_scale: Annotated[float, Option(help="Multiply the levels, to see their margin.")] = 1.0,
    changes: Changes = None,
    as_json: AsJson = False,
) -> None:
    """Check an ARAIM study's bounds by Monte Carlo. Exits 1 if one is broken."""
    import fastint

    found = fastint.verify(
        _load(study, changes), geometries=geometries, draws=draws, seed=seed, level_scale=level_scale
    )
    _show(found, as_json)
    raise typer.Exit(0 if found["passed"] else 1)


def start() -> None:
    """`main` as a process of its own. Collecting garbage during imports and at exit would cost half a second."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    main()


def main() -> None:
    """Exits 0 on success, 1 on a failure, 2 on bad input, 3 if asked to on a no go, and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    usual_format = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *where: (
        f"Warning: {message}\n" if issubclass(category, InputWarning) else usual_format(message, category, *where)
    )
    try:
        with on_command_line(), each_warning_once():
            app()
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        if stop.code == 130:
            print(
                "Stopped. A run keeps its finished chunks, and the same command resumes it.",
                file=sys.stderr,
                flush=True,
            )
            os._exit(130)  # Without waiting for threads that are inside a kernel.
        raise


def _load(study: str, changes: list[str] | None) -> "BaseStudy":
    from fastint.methods import load_study
    from fastint.study.overrides import parse_assignments

    return load_study(study, parse_assignments(changes or []))


def _store_name(study: "BaseStudy") -> str:
    return re.sub(r'[\\/:*?"<>|]', "-", study.name or study.kind) + ".zarr"


def _open(store: str) -> "xr.Dataset":
    from fastint.engine.reading import open_store

    return open_store(store, use_dask=False)


def _selected(store: str, at: list[str] | None) -> "xr.Dataset":
    from fastint.study.overrides import parse_labels
    from fastint.tools.locating import select

    return select(_open(store), parse_labels(at or []))


def _say(text: str) -> None:
    """Prints a text that may quote a user's file."""
    print(printable(text))


def _show(document: "Document", as_json: bool) -> None:
    from fastint.analysis.text import document_text

    print(json.dumps(document, indent=2) if as_json else document_text(document))
