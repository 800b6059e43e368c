"""A study on disk: a folder of *pieces*, NumPy archives that are each either whole or absent."""

import contextlib
import io
import json
import logging
import re
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError
from jaxbaoa._files import write_atomically
from jaxbaoa._version import __version__
from jaxbaoa.covering.catalog import best_known
from jaxbaoa.options import Evaluations
from jaxbaoa.presets import PRESETS
from jaxbaoa.solver.result import Result
from jaxbaoa.study.design import Task
from jaxbaoa.study.identity import digest
from jaxbaoa.study.variants import Notes, Variant

FORMAT_VERSION = 2
_ARRAYS = (
    "seeds",
    "costs",
    "covers",
    "iterations",
    "history",
    "mean_history",
    "diversity",
    "iteration_seconds",
)

log = logging.getLogger(__name__)


class Piece(NamedTuple):
    """Some runs of one variant on one instance: `facts` about them, and arrays as in `Result`."""

    facts: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    @property
    def cell(self) -> tuple[str, str]:
        """The instance's name and the variant's digest: these runs' cell in the study's tables."""
        return self.facts["instance"], digest(self.facts["settings"])

    @property
    def metrics(self) -> dict[str, NDArray[np.float32]]:
        """Each of the method's metrics, as (runs, iterations + 1)."""
        return dict(zip(self.facts["metrics"], self.arrays["metrics"].swapaxes(0, 1), strict=True))

    def evaluations_after(self, iterations: Any) -> Any:
        """Count the evaluations, or return NaN if they weren't counted."""
        return Evaluations(*self.facts["evaluations"] or (np.nan, np.nan)).after(iterations)


def versions() -> dict[str, str]:
    others = {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy")}
    return {"jaxbaoa": __version__, **others}


def encode(result: Result, settings: dict[str, Any], evaluations: Evaluations | None) -> bytes:
    problem = result.problem
    facts = {
        "format_version": FORMAT_VERSION,
        "instance": problem.name,
        "fingerprint": problem.fingerprint,
        "rows": problem.shape[0],
        "columns": problem.shape[1],
        "best_known": best_known(problem),
        "settings": settings,
        "lower_bound": result.lower_bound,
        "versions": versions(),
        "device": result.device,
        "evaluations": evaluations and [evaluations.first, evaluations.each],
        "metrics": list(result.metrics),
    }
    arrays = {name: getattr(result, name) for name in _ARRAYS}
    metrics = np.array([*result.metrics.values()], np.float32).reshape(-1, *result.history.shape)
    file = io.BytesIO()
    np.savez_compressed(file, facts=json.dumps(facts), metrics=metrics.swapaxes(0, 1), **arrays)
    return file.getvalue()


class Store:
    """A study's folder. Processes may share it, since each piece is written atomically."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        self.folder, self.damaged = folder, set[Path]()
        self._pieces, marker = folder / "pieces", folder / "study.json"
        self._notes = folder / "methods"
        if create:
            self._pieces.mkdir(parents=True, exist_ok=True)
            if not marker.exists():
                with contextlib.suppress(FileExistsError):
                    write_atomically(
                        marker, json.dumps({"format_version": FORMAT_VERSION}).encode()
                    )
        if not self._pieces.is_dir():
            raise InputError(f"{folder} holds no study; make one with jaxbaoa sweep --out {folder}")
        # Each piece has its own version too, so a lost marker loses nothing.
        with contextlib.suppress(OSError, json.JSONDecodeError, UnicodeError, KeyError, TypeError):
            _check_version(marker, json.loads(marker.read_bytes())["format_version"])

    def write(self, task: Task, content: bytes) -> None:
        name = re.sub(r"[^A-Za-z0-9]+", "_", task.problem.name)[:40]
        cell = digest([task.problem.name, task.problem.fingerprint, task.variant.settings])
        write_atomically(
            self._pieces / f"{name}-{cell}-{task.seeds[0]}-{task.seeds[-1]}.npz", content
        )

    def write_notes(self, variants: Iterable[Variant]) -> None:
        """Keep the variants' notes, in place of what an earlier sweep has kept."""
        try:
            self._notes.mkdir(exist_ok=True)
            for variant in variants:
                if self.notes(key := digest(variant.settings)) != (notes := variant.notes):
                    text = json.dumps({"format_version": FORMAT_VERSION, **notes._asdict()})
                    write_atomically(self._notes / f"{key}.json", text.encode())
        except OSError as error:  # the runs can be stored and read without them
            log.warning("cannot write the methods' names to %s: %s", self._notes, error.strerror)

    def notes(self, key: str) -> Notes:
        """Read the notes of the variant with this digest. Missing or damaged ones are empty."""
        try:
            content = json.loads((self._notes / f"{key}.json").read_bytes())
            inert, static = tuple(content["inert"]), tuple(content["static"])
            implied = tuple(content.get("implied", ()))
            return Notes(dict(content["names"]), inert, static, content["code"], implied)
        except (OSError, ValueError, KeyError, TypeError):
            return Notes()

    def files(self) -> list[Path]:
        return sorted(self._pieces.glob("[!.]*.npz"))

    def pieces(self) -> Iterator[Piece]:
        """Yield every undamaged piece, with each run only once.

        Damaged ones are named in the log.
        """
        seen: dict[tuple[str, str], set[int]] = {}
        fingerprints: dict[str, str] = {}
        for path in self.files():
            if (piece := self._read(path)) is None:
                continue
            name, fingerprint = piece.facts["instance"], piece.facts["fingerprint"]
            if fingerprints.setdefault(name, fingerprint) != fingerprint:
                raise InputError(
                    f"{path} is of another instance named {name!r} than other pieces; move it away"
                )
            seeds, known = piece.arrays["seeds"].tolist(), seen.setdefault(piece.cell, set())
            new = np.array([seed not in known for seed in seeds])
            known.update(seeds)
            if new.any():
                yield Piece(piece.facts, {name: array[new] for name, array in piece.arrays.items()})

    def set_aside_damaged(self) -> None:
        for path in list(self.damaged):
            path.replace(path.with_suffix(".damaged"))
            self.damaged.remove(path)

    def _read(self, path: Path) -> Piece | None:
        content = path.read_bytes()  # being unable to read a file is no damage
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as archive:
                facts = json.loads(archive["facts"].item())
                _check_version(path, facts["format_version"])
                piece = Piece(facts, {name: archive[name] for name in _ARRAYS})
                if facts["format_version"] == 1:
                    piece = _from_format_1(piece)
                else:
                    piece.arrays["metrics"] = archive["metrics"]
        except InputError:
            raise
        except Exception as error:  # checksums fail in zipfile, zlib or NumPy, each in its own way
            if path not in self.damaged:
                log.warning(
                    "%s is damaged (%s); the sweep's command redoes its runs",
                    path,
                    type(error).__name__,
                )
            self.damaged.add(path)
            return None
        self.damaged.discard(path)
        return piece


def _from_format_1(piece: Piece) -> Piece:
    """It had no metrics, and an iteration's evaluations were its population, if they counted."""
    (facts, arrays), preset = piece, PRESETS.get(piece.facts["settings"]["preset"])
    counted = preset and "evaluations" in preset.defaults
    evaluations = [facts["settings"]["population"]] * 2 if counted else None
    runs, width = arrays["history"].shape
    return Piece(
        facts | {"evaluations": evaluations, "metrics": []},
        arrays | {"metrics": np.zeros((runs, 0, width), np.float32)},
    )


def _check_version(path: Path, version: Any) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {version!r} and this jaxbaoa "
            f"reads up to {FORMAT_VERSION}; upgrade jaxbaoa"
        )
