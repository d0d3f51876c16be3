"""The answer to a study, in a few sentences."""

import xarray as xr

from fastint.analysis.results import study_of, swept_dims
from fastint.analysis.text import share_text
from fastint.document import Document
from fastint.figures import canvas, sweeps


def verdict(results: xr.Dataset, summary: Document) -> list[str]:
    """The answer first, then what supports it."""
    if summary.get("cases_computed") == 0 or summary.get("availability", 0) is None:
        return ["No case is computed yet."]
    if "sweep" in summary:
        sentences = _of_sweep(results, summary["sweep"])
    else:
        sentences = study_of(results).method.headline(results, summary)
    if not summary["complete"]:
        sentences[0] = f"In the finished part alone: {sentences[0][0].lower()}{sentences[0][1:]}"
    # The page has the assumptions in a list of their own.
    return [*(text for text in summary.get("verdict", []) if text not in summary["assumptions"]), *sentences]


def scope(results: xr.Dataset, summary: Document) -> str:
    """When the answer holds, and on which orbits."""
    sentences = []
    if "first_epoch" in summary:
        first, last = (summary[key].replace("T", " ") for key in ("first_epoch", "last_epoch"))
        span = f"at {first}" if first == last else f"from {first} to {last}"
        sentences.append(
            f"For {'departures' if 'departure' in results.dims else 'epochs'} {span} {summary['scale'].upper()}."
        )
    return " ".join(sentences + [f"Orbits: {summary.get('orbits')}."] * ("orbits" in summary))


def _of_sweep(results: xr.Dataset, rows: list[Document]) -> list[str]:
    key = sweeps.headline(rows[0])
    known = sorted((row for row in rows if key and row.get(key) is not None), key=lambda row: row[key or ""])
    if not key or not known:
        return [f"The sweep has {len(rows):,} variants, which the tables compare."]
    name, (low, high) = sweeps.measure_name(key), (known[0], known[-1])
    variants = f"all {len(known):,} variants" if len(known) > 1 else "the one variant"
    meaning = ["Coverage is the share of the area whose availability reaches the goal."] * ("coverage" in key)
    if low[key] == high[key]:
        return [f"{name} is {share_text(low, key)} in {variants}.", *meaning]
    sentences = [f"{name} runs from {share_text(low, key)} to {share_text(high, key)} over {len(known):,} variants."]
    for end, value in (("Lowest", low[key]), ("Highest", high[key])):
        first, *tied = (row for row in known if row[key] == value)
        labels = canvas.labels_text({dim: first[dim] for dim in swept_dims(results)})
        sentences.append(f"{end} at {labels}{f' (tied with {len(tied):,} more)' * bool(tied)}.")
    return sentences + meaning
