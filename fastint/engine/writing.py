"""Makes, resumes and fills a store.

A task writes its own chunks and then its line in the ledger, so a run that stops anywhere loses only the
tasks under way. Every file is replaced whole, and every chunk carries a checksum.
"""

import asyncio
import hashlib
import json
from collections.abc import Coroutine, Iterable
from typing import Any

import numpy as np
import zarr
from zarr.core.sync import sync

from fastint.engine import store
from fastint.engine.job import Arrays
from fastint.engine.location import Location
from fastint.engine.locking import LOCK
from fastint.engine.plan import Place, Plan
from fastint.engine.provenance import differences
from fastint.engine.reading import FORMAT_VERSION, LEDGER, ROOT, done_tasks, open_store, root_of
from fastint.errors import InputError

_PROGRESS = "progress/zarr.json"


class Writer:
    """One plan's store. Workers get a copy."""

    def __init__(self, location: Location, plan: Plan) -> None:
        self.location, self.plan = location, plan
        self._attrs, self._documents = store.attributes(plan), store.array_documents(plan)
        self._arrays = {name: store.array_at(location, name, document) for name, document in self._documents.items()}
        self._fingerprint = hashlib.sha256(json.dumps(self._attrs).encode()).hexdigest()

    def check_claim(self, overwrite: bool) -> bool:
        """Whether the location holds this study already. Raises if it holds what must not be replaced."""
        location, root = self.location, root_of(self.location)
        if root is None:
            names = {
                name for name in location.top_names() if not (name.startswith("zarr.") and name.endswith(".partial"))
            }
            only_a_lock = names == {"progress"} and {k for k in location.files() if k.startswith("progress/")} <= {LOCK}
            if (names and not only_a_lock) or (location.folder and location.folder.is_file()):
                raise InputError(
                    f"{location.name} already holds something that is not a fastint store, which fastint never "
                    "replaces, even with --overwrite. Choose another --out."
                )
        if root is None or overwrite or "study" not in root["attributes"]:
            return False
        found = differences(root["attributes"], self._attrs)
        stored = (root.get("consolidated_metadata") or {}).get("metadata", {})
        if not found and _chunk_grids(stored) != _chunk_grids(self._documents):
            found = ["its variables or their chunks are laid out differently"]
        if found:
            more = f"; and {len(found) - 5} more" if len(found) > 5 else ""
            raise InputError(
                f"{location.name} holds a different study: {'; '.join(found[:5])}{more}. "
                "Choose another --out, or replace it with --overwrite."
            )
        return True

    def begin(self, overwrite: bool) -> list[int]:
        """Readies the store, which the caller has locked, and gives the tasks still to do."""
        location, tasks = self.location, range(self.plan.tasks)
        if self.check_claim(overwrite):
            keys = location.files()
            for key in keys:
                if key.endswith(".partial"):
                    location.delete(key)
            done = {task for task in done_tasks(keys) if self._is_sound(task, keys)}
            self._attrs["device"] = (root_of(location) or {})["attributes"].get("device", "")
            for task in done_tasks(keys) - done:
                location.delete(f"{LEDGER}/{task}")
        else:
            done = set()
            self._clear()
        location.write_json(
            _PROGRESS, {"zarr_format": 3, "node_type": "group", "attributes": {"run": self._fingerprint}}
        )
        for name, document in self._documents.items():
            location.write_json(f"{name}/{ROOT}", document)
        _together(
            _set(self._arrays[name], ..., store.encoded(coord)[0]) for name, coord in self.plan.layout.coords.items()
        )
        location.write_json(ROOT, store.root_document(self._attrs, self._documents))
        return [task for task in tasks if task not in done]

    def check_reach(self) -> None:
        """Raises unless this process sees the store that the run began, and not an earlier or later one."""
        progress = self.location.read_json(_PROGRESS) or {}
        if progress.get("attributes", {}).get("run") != self._fingerprint:
            raise FileNotFoundError(f"the store of this run is not at {self.location.folder or self.location.name}")

    def probe(self) -> None:
        """Raises unless this process can write there too."""
        self.check_reach()
        self.location.write_json("progress/probe", {})

    def write(self, place: Place, results: Arrays) -> None:
        """One variant's part of a task. The last variable goes last, so that whoever finds it finds them all."""
        self.check_reach()
        *first, last = results
        for names in (first, [last]):
            _together(_set(self._arrays[name], self._index(name, place), results[name]) for name in names)

    def record(self, task: int) -> None:
        self.location.write_json(f"{LEDGER}/{task}", {})

    def finish(self, devices: Iterable[str]) -> None:
        """Works out the variables that need every chunk, and marks the store complete."""
        plan = self.plan
        if plan.layout.totals:
            results = open_store(self.location, use_dask=False, quiet=True)
            for variant, job in enumerate(plan.jobs):
                place = plan.outer_place(variant)
                own = job.totals(results.isel({dim: at.start for dim, at in place.items()}))
                self.write(place, plan.fitted(job, place, own, totals=True))
        device = ", ".join(sorted(set(devices))) or self._attrs.get("device", "")
        self.location.write_json(
            ROOT, store.root_document(self._attrs | {"complete": 1, "device": device}, self._documents)
        )

    def _clear(self) -> None:
        """Removes an earlier store's own files and no others. Stopped half-way, it can be done again."""
        location, root = self.location, root_of(self.location) or {}
        earlier = [
            *(root.get("consolidated_metadata") or {}).get("metadata", ()),
            *root.get("attributes", {}).get("arrays", ()),
        ]
        names = sorted(name for name in {*earlier, *self._documents} if "/" not in name and name.strip("."))
        attrs = {"format": "fastint", "format_version": FORMAT_VERSION, "arrays": names}
        location.write_json(ROOT, {"zarr_format": 3, "node_type": "group", "attributes": attrs})
        location.delete(_PROGRESS)
        for name in (LEDGER, *names) if root else ():
            location.delete_folder(name)

    def _index(self, name: str, place: Place) -> tuple[slice, ...]:
        return tuple(place.get(dim, slice(None)) for dim in self._documents[name]["dimension_names"])

    def _is_sound(self, task: int, keys: set[str]) -> bool:
        if task >= self.plan.tasks:
            return False
        for _, place in self.plan.places(task):
            for name in self.plan.layout.variables:
                array, index = self._arrays[name], self._index(name, place)
                chunk = "/".join(
                    str((cut.start or 0) // length) for cut, length in zip(index, array.chunks, strict=True)
                )
                if f"{name}/c/{chunk}" not in keys:
                    return False
                try:
                    array[index]
                except (ValueError, RuntimeError):
                    self.location.delete(f"{name}/c/{chunk}")
                    return False
        return True


def _chunk_grids(documents: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {name: document.get("chunk_grid") for name, document in documents.items()}


async def _set(array: zarr.Array, index: Any, values: np.ndarray) -> None:
    await array._async_array.setitem(index, values)


def _together(writes: Iterable[Coroutine[Any, Any, None]]) -> None:
    async def gathered() -> list[Any]:
        return await asyncio.gather(*writes, return_exceptions=True)

    for outcome in sync(gathered()):
        if isinstance(outcome, BaseException):
            raise outcome
