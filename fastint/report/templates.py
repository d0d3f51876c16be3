"""Fills the HTML templates of this folder. Whatever they are given is escaped."""

from typing import Any

import jinja2

from fastint.analysis.verdict.wording import GO, NO_GO

_SIGNS = {GO: "✓", NO_GO: "✕"}


def filled(template: str, **values: Any) -> str:
    """The page that a template makes of some values."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fastint", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["css_class"] = lambda outcome: outcome.replace(" ", "-")
    environment.filters["with_sign"] = lambda outcome: f"{_SIGNS.get(outcome, '?')} {outcome.capitalize()}"
    return environment.get_template(template).render(values)
