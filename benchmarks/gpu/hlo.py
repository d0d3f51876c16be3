"""Counts launches and traffic in a kernel as XLA has compiled it for a GPU. They are estimates, read from its text."""

import re
from math import prod
from typing import NamedTuple

_USUAL_TRIPS = 3
"""Taken for a loop whose length depends on the data."""
_NOT_LAUNCHED = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "after-all", "opt-barrier"}
_COMPUTATION = re.compile(r"^(ENTRY )?%?([\w.-]+) [^\n]*\{\n(.*?)^\}", re.MULTILINE | re.DOTALL)
_INSTRUCTION = re.compile(r"^\s*(?:ROOT )?%?([\w.-]+) = (.*?) ([a-z][a-z-]*)\(([^)]*)\)(.*)$", re.MULTILINE)
_ARRAY = re.compile(r"\b(pred|[a-z]+(\d+))\[([\d,]*)\]")
_CALLED = re.compile(r"(?:body|to_apply|calls|true_computation|false_computation)=%?([\w.-]+)|computations=\{(.*?)\}")


class Work(NamedTuple):
    launches: int
    moved_bytes: int
    """The sizes of their operands and results. A table or a block counts whole, though only part of it is touched."""


def work_of(hlo_text: str, tiles_a_block: int) -> Work:
    """Of a call with one tile filled. Only a block of several tiles has a loop over them, which then makes one trip."""
    found = _COMPUTATION.findall(hlo_text)
    bodies = {name: _INSTRUCTION.findall(body) for _, name, body in found}

    def of_computation(name: str, usual_trips: int) -> Work:
        size_bytes = {result: _size_bytes(shape) for result, shape, *_ in bodies[name]}
        launches = moved_bytes = 0
        for result, _, operation, operands, rest in bodies[name]:
            if operation in ("while", "conditional", "call"):
                called = re.findall(r"[\w.-]+", " ".join(one or several for one, several in _CALLED.findall(rest)))
                inner = max(of_computation(body, _USUAL_TRIPS) for body in called)
                known = re.search(r'"known_trip_count":\{"n":"(\d+)"', rest)
                trips = 1 if operation != "while" else int(known[1]) if known else usual_trips
                launches, moved_bytes = launches + trips * inner.launches, moved_bytes + trips * inner.moved_bytes
            elif operation not in _NOT_LAUNCHED:
                read = (size_bytes.get(operand, 0) for operand in re.findall(r"%([\w.-]+)", operands))
                launches, moved_bytes = launches + 1, moved_bytes + size_bytes[result] + sum(read)
        return Work(launches, moved_bytes)

    entry = next(name for is_entry, name, _ in found if is_entry)
    return of_computation(entry, 1 if tiles_a_block > 1 else _USUAL_TRIPS)


def _size_bytes(shape: str) -> int:
    return sum(
        int(bits or 8) // 8 * prod(map(int, filter(None, lengths.split(","))))
        for _, bits, lengths in _ARRAY.findall(shape)
    )
