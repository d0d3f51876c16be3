"""Keys that take a list, for which one value may stand."""

from pathlib import Path

from pydantic import AfterValidator, BeforeValidator


def listed(value: object) -> list[object]:
    """The items of a list, tuple, range or NumPy array, or else the one value. Paths become text."""
    value = value.tolist() if hasattr(value, "tolist") else value
    items = value if isinstance(value, list | tuple | range) else [value]
    return [str(item) if isinstance(item, Path) else item for item in items]


def _distinct(values: tuple[object, ...]) -> tuple[object, ...]:
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"{value!r} is listed twice. Remove one.")
    return values


Listed = BeforeValidator(listed)
Distinct = AfterValidator(_distinct)
