"""Which of a study's stored runs a sweep may take as its own."""

import itertools
import logging
import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jaxbaoa._errors import InputError
from jaxbaoa.runtime.clock import LEAST_LEAD
from jaxbaoa.study import design, replay
from jaxbaoa.study.identity import AnyProblem, OwnCode, digest
from jaxbaoa.study.store import Piece, Store, versions
from jaxbaoa.study.variants import FOLLOWS_CLOCK, Variant

log = logging.getLogger(__name__)


class Stored:
    """What a store holds: the `settings` of each variant, and the `seeds` of each cell.

    Making one logs other versions of libraries, and refuses another instance under a stored name.
    `problems` are the given ones, under the names that their runs get.
    """

    def __init__(self, store: Store, problems: list[AnyProblem]) -> None:
        self._store = store
        self.settings: dict[str, dict] = {}
        self.seeds: dict[tuple[str, str], set[int]] = defaultdict(set)
        self._frozen: set[str] = set()  # variants with a run that would now follow the clock
        fingerprints, libraries, current = {}, set(), versions()
        for piece in store.pieces():
            (name, key), facts = piece.cell, piece.facts
            fingerprints[name] = facts["fingerprint"]
            if piece.is_from_outside:
                continue
            self.settings[key] = facts["settings"]
            self.seeds[name, key].update(piece.arrays["seeds"].tolist())
            libraries |= {f"{k} {v}" for k, v in facts["versions"].items() if current.get(k) != v}
            if _was_frozen(piece):
                self._frozen.add(key)
        self.problems = design.named_apart(problems, fingerprints)
        for problem in self.problems:
            if fingerprints.get(problem.name, problem.fingerprint) != problem.fingerprint:
                raise InputError(
                    f"{store.folder} has runs of a different instance named {problem.name!r}; "
                    "rename this one, or use another folder"
                )
        if libraries:
            others = ", ".join(sorted(libraries))
            log.warning("earlier runs in %s were made with %s", store.folder, others)
        # For each `code` in the settings: whose digests its notes have, and its digests by shape.
        self._claims: dict[str, set[str]] = defaultdict(set)
        self._by_shape: dict[str, dict[str, str]] = defaultdict(dict)
        for key, settings in self.settings.items():
            notes = store.notes(key)
            self._claims[settings["code"]].update(filter(None, [notes.code]))
            self._by_shape[settings["code"]].update(notes.by_shape)

    def resuming(self, wanted: list[Variant]) -> list[Variant]:
        """Return the variants under the settings of their stored runs, or else under new ones."""
        names, used = dict[OwnCode, str](), set[str]()
        for code in dict.fromkeys(variant.code for variant in wanted if variant.code):
            variants = [variant for variant in wanted if variant.code is code]
            names[code] = name = self._name_of(code, variants, used)
            self._claims[name].add(code.digest)
            self._by_shape[name].update(code.by_shape)
            used.update(self._key(variant, name) for variant in variants)
        return [self._resuming(x, names[x.code] if x.code else None) for x in wanted]

    def _name_of(self, code: OwnCode, variants: list[Variant], used: set[str]) -> str:
        """Return the `code` in the settings of these variants, which all have this code.

        That is its digest, unless the store has that for code which turns out to differ, or other
        variants of this sweep have `used` the key. Older stores have digests that miss more edits,
        so each goes to the first code that claims it.
        """
        has_differed = False
        for name in self._stored_names(code):
            is_free = self._claims[name] <= {code.digest, code.format_2_digest}
            is_free = is_free and used.isdisjoint(self._key(x, name) for x in variants)
            if is_free and code.agrees_with(self._by_shape[name]):
                if not any(self._replays_that_differ(name, code, variants)):
                    return name
                has_differed = True
        if has_differed:
            log.warning(
                "%s no longer makes the runs that are stored for it, so it is another method",
                variants[0],
            )
        return next(name for name in _names(code) if name not in self._claims)

    def _stored_names(self, code: OwnCode) -> Iterator[str]:
        """Yield the names that the store may have for this code, those of the newest format first.

        The digest of format 1 takes a trace of its own, so it is made only if it is asked for.
        """
        yield from itertools.takewhile(self._claims.__contains__, _names(code))
        if code.format_2_digest in self._claims:
            yield code.format_2_digest
        if self._claims and (oldest := code.format_1_digest) and oldest in self._claims:
            yield oldest

    def _replays_that_differ(
        self, name: str, code: OwnCode, variants: list[Variant]
    ) -> Iterator[bool]:
        """Replay a run of each variant, and more on instances of other shapes while time allows.

        A shape that has no digest in the store gets a replay in any case.
        """
        vouched_for = set(self._by_shape[name])
        for variant in variants:
            key, began = self._key(variant, name), time.perf_counter()
            having = (problem for problem in self.problems if (problem.name, key) in self.seeds)
            for k, (shape, problem) in enumerate({code.shape_on(x): x for x in having}.items()):
                is_late = k > 0 and time.perf_counter() - began > 2 * replay.SECONDS
                if not (is_late and shape in vouched_for):
                    piece = self._store.first_piece((problem.name, key))
                    yield piece is not None and replay.differs(variant, problem, piece)
                    vouched_for.add(shape)

    def _key(self, variant: Variant, code: str) -> str:
        return digest(self._resuming(variant, code).settings)

    def _resuming(self, variant: Variant, code: str | None) -> Variant:
        """Return the variant with this `code`, and with stored settings that mean the same.

        Those of format 1 have inert options as they were given. Before format 3 no schedule
        followed the clock, which is all the same to runs whose iterations fit well in their limit.
        """
        settings, notes = variant.settings | {"code": code}, variant.notes
        if code:
            notes = notes._replace(by_shape=self._by_shape[code])

        def essence(own: dict) -> str:
            return digest({k: x for k, x in own.items() if k not in (*notes.inert, *FOLLOWS_CLOCK)})

        if digest(settings) not in self.settings:
            apart, wanted = self._frozen if "progress" in settings else (), essence(settings)
            alike = (k for k, x in self.settings.items() if k not in apart and essence(x) == wanted)
            settings = self.settings.get(min(alike, default=""), settings)
        return variant._replace(settings=settings, notes=notes)


def _names(code: OwnCode) -> Iterator[str]:
    """Yield the code's digest, and then names for other codes that have the same one."""
    yield code.digest
    yield from (digest([code.digest, k]) for k in itertools.count(1))


def _was_frozen(piece: Piece) -> bool:
    """Return whether a piece is older than the clock, and has a run that the clock would change."""
    settings = piece.facts["settings"]
    if piece.facts["format_version"] > 2 or settings["time_limit"] is None:
        return False
    for records in piece.runs():
        done, last = len(records.cost) - 1, records.take(-1)
        by_iterations = done / (settings["iterations"] or np.inf)
        by_evaluations = last.evaluations / (settings.get("evaluations") or np.inf)
        share = np.fmax(by_iterations, by_evaluations)
        if last.seconds > settings["time_limit"] * max(share / 2, LEAST_LEAD):
            return True
    return False
