"""A study on disk: a folder of *pieces*, NumPy archives that are each either whole or absent."""

import contextlib
import io
import json
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxbaoa._errors import InputError
from jaxbaoa._files import write_atomically
from jaxbaoa._version import __version__
from jaxbaoa.covering.catalog import best_known
from jaxbaoa.options import Evaluations, Values
from jaxbaoa.presets import PRESETS
from jaxbaoa.solver.result import Result
from jaxbaoa.study.identity import digest
from jaxbaoa.study.variants import Notes, Variant

FORMAT_VERSION = 3
OUTSIDE = "outside"  # the `code` in the settings of runs that another library has made
# The facts that only a problem other than set covering has. Its costs are the user's own values.
OF_OTHER_KINDS = ("problem", "maximize", "against")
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
_OUTSIDE_ARRAYS = ("seeds", "costs", "iterations", "history", "evaluations", "seconds")

log = logging.getLogger(__name__)


class Records(NamedTuple):
    """A run's best cost so far, after so many evaluations and seconds. NaN if not counted."""

    evaluations: NDArray[Any]
    seconds: NDArray[np.float64]
    cost: NDArray[np.float64]

    def take(self, which: Any) -> "Records":
        return Records(*(column[which] for column in self))

    def improvements(self) -> "Records":
        return self.take(np.diff(self.cost, prepend=np.inf) != 0)

    def abridged(self) -> "Records":
        """Return the improvements, and the last record, which tells how long the run was."""
        return self.take(np.diff(self.cost[:-1], prepend=np.inf, append=-np.inf) != 0)


MEASURES = ("evaluations", "seconds")  # what a budget can be in


class Piece(NamedTuple):
    """Some runs of one variant on one instance: `facts` about them, and arrays as in `Result`.

    Runs from outside have a record for each improvement and for their end, in place of iterations.
    """

    facts: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    @property
    def cell(self) -> tuple[str, str]:
        """The instance's name and the variant's digest: these runs' cell in the study's tables."""
        return self.facts["instance"], digest(self.facts["settings"])

    @property
    def is_from_outside(self) -> bool:
        return bool(self.facts["settings"]["code"] == OUTSIDE)

    @property
    def device_kind(self) -> str | None:
        return self.facts["device"] and self.facts["device"].partition(" × ")[2]

    @property
    def metrics(self) -> dict[str, NDArray[np.float32]]:
        """Each of the method's metrics, as (runs, iterations + 1)."""
        return {name: self.arrays["metrics"][:, k] for k, name in enumerate(self.facts["metrics"])}

    @property
    def evaluations(self) -> Evaluations:
        """Those of the first population and of each iteration. NaN if they weren't counted."""
        return Evaluations(*self.facts["evaluations"] or (np.nan, np.nan))

    def runs(self) -> Iterator[Records]:
        """Yield all records of each run."""
        arrays = self.arrays
        for k, length in enumerate(arrays["iterations"] + 1):
            if self.is_from_outside:
                spent = arrays["evaluations"][k, :length], arrays["seconds"][k, :length]
            else:
                seconds = np.nancumsum(arrays["iteration_seconds"][k, :length], dtype=float)
                spent = self.evaluations.after(np.arange(length)), seconds
            yield Records(*spent, arrays["history"][k, :length])

    def to_bytes(self) -> bytes:
        arrays: dict[str, Any] = self.arrays
        np.savez_compressed(file := io.BytesIO(), facts=json.dumps(self.facts), **arrays)
        return file.getvalue()


def versions() -> dict[str, str]:
    others = {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy")}
    return {"jaxbaoa": __version__, **others}


def piece_of(result: Result, settings: dict[str, Any], evaluations: Evaluations | None) -> Piece:
    problem: Any = result.problem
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
    if problem.kind:
        against = problem.reference and problem.reference.title
        facts |= dict(zip(OF_OTHER_KINDS, (problem.kind, problem.maximize, against), strict=True))
    arrays = {name: getattr(result, name) for name in _ARRAYS}
    metrics = np.array([*result.metrics.values()], np.float32).reshape(-1, *result.history.shape)
    arrays["metrics"] = metrics.swapaxes(0, 1)
    if result._horizons:
        arrays["horizons"] = np.array(result._horizons)
    return Piece(facts, arrays)


def encode(result: Result, settings: dict[str, Any], evaluations: Evaluations | None) -> bytes:
    return piece_of(result, settings, evaluations).to_bytes()


class Store:
    """A study's folder. Processes may share it, since each piece is written atomically."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        self.folder, self.damaged = folder, set[Path]()
        self._pieces, marker = folder / "pieces", folder / "study.json"
        self._first_files: dict[tuple[str, str], Path] = {}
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

    def write(
        self, instance: str, fingerprint: str, settings: Values, seeds: Sequence[int], piece: bytes
    ) -> None:
        name = re.sub(r"[^A-Za-z0-9]+", "_", instance)[:40]
        cell = digest([instance, fingerprint, settings])
        try:
            write_atomically(self._pieces / f"{name}-{cell}-{seeds[0]}-{seeds[-1]}.npz", piece)
        except OSError as error:
            raise OSError(
                error.errno,
                f"cannot write to {self.folder}: {error.strerror}. "
                "The finished pieces are safe; make room and run the same command again",
            ) from None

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
            implied, by_shape = tuple(content.get("implied", ())), dict(content.get("by_shape", {}))
            return Notes(dict(content["names"]), inert, static, content["code"], implied, by_shape)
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
            self._first_files.setdefault(piece.cell, path)
            if new.any():
                yield Piece(piece.facts, {name: array[new] for name, array in piece.arrays.items()})

    def first_piece(self, cell: tuple[str, str]) -> Piece | None:
        """Read again the first piece that `pieces` has yielded of a cell. None if now damaged."""
        return self._read(self._first_files[cell])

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
                piece = Piece(facts, {})
                names = _OUTSIDE_ARRAYS if piece.is_from_outside else _ARRAYS
                for name in {*names, *archive} - {"facts"}:
                    piece.arrays[name] = archive[name]
                if facts["format_version"] == 1:
                    piece = _from_format_1(piece)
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
    facts, preset = piece.facts, PRESETS.get(piece.facts["settings"]["preset"])
    counted = preset and "evaluations" in preset.defaults
    evaluations = [facts["settings"]["population"]] * 2 if counted else None
    return piece._replace(facts=facts | {"evaluations": evaluations, "metrics": []})


def _check_version(path: Path, version: Any) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {version!r} and this jaxbaoa "
            f"reads up to {FORMAT_VERSION}; upgrade jaxbaoa"
        )
