"""However places are written, they give their problem, a warning or an error, and advice works.

`python -m tests.io.siting.test_any_table 10000` is the long run, which prints the shares.
"""

import io
import logging
import re
import sys
from collections import Counter

import pandas as pd
import pytest

import jaxbaoa as jb
from tests.io.siting.tables import written

MOST_ROUNDS = 5


def from_file(text, radius, options):
    return jb.load(io.StringIO(text), **{"radius": radius, "max_sets": 2} | options)


def from_frame(text, radius, options):
    frame, own = pd.read_csv(io.StringIO(text)), {"radius": radius, "max_sets": 2} | options
    make = jb.Problem.from_points if own.pop("format") == "points" else jb.Problem.from_distances
    return make(frame, **own)


def is_right(problem, near):
    names = [list(map(str, side)) for side in (problem.row_names, problem.column_names)]
    found = pd.DataFrame(problem.matrix.toarray(), *names)
    has_names = [sorted(side) for side in names] == [sorted(near.index), sorted(near.columns)]
    return (
        has_names
        and found.loc[near.index, near.columns].equals(near)
        and (problem.costs == 1).all()
    )


def answers(message, truth):
    """The options that a message names, as the table's owner would give them."""
    found = {}
    for option, value in re.findall(r"\b(\w+)=('[^']*'|\.\.\.|\w+)", message):
        own = truth.get(option) or []
        is_open = value == "..." or "confirm or correct" in message
        if own and (is_open or value in map(repr, own if option == "skip" else [own])):
            found[option] = own
    return found


def outcome(seed, load):
    """Return what the first try gave, and what came of following the advice."""
    table, radius, near, truth = written(seed)
    text, first = table.to_csv(index=False), None
    options = {"format": truth["format"]} if load is from_frame else {}
    for _ in range(MOST_ROUNDS):
        try:
            problem = load(text, radius, options)
            messages, kind = problem.warnings, "a warning"
        except jb.InputError as error:
            messages, kind = [str(error)], "an error"
        if not messages:
            kind = "the same problem" if is_right(problem, near) else "another problem"
            return first or kind, kind
        first, told = first or kind, dict(options)
        for message in messages:
            options |= answers(message, truth)
        if options == told and any("literal=True" in message for message in messages):
            options["literal"] = True
    return first, "no end"


@pytest.mark.parametrize("load", [from_file, from_frame])
@pytest.mark.parametrize("start", [0, 200])
def test_no_table_is_misread_in_silence_and_advice_leads_to_the_right_problem(load, start):
    found = {seed: outcome(seed, load) for seed in range(start, start + 200)}
    assert {seed: x for seed, x in found.items() if x[1] != "the same problem"} == {}
    assert {first for first, _ in found.values()} == {"the same problem", "a warning", "an error"}


if __name__ == "__main__":
    logging.disable()
    count = int(sys.argv[1])
    for load in from_file, from_frame:
        found = {seed: outcome(seed, load) for seed in range(count)}
        for stage, k in ("at first", 0), ("after the advice", 1):
            shares = Counter(own[k] for own in found.values()).most_common()
            print(
                load.__name__, stage, *(f"{kind} {n / count:.2%}" for kind, n in shares), sep="; "
            )
        print("failed:", [seed for seed, own in found.items() if own[1] != "the same problem"][:40])
