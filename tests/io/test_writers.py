"""Random problems, through the programs that people write files with, come back or are refused.

`pytest -s` prints the share refused.
"""

import io
import itertools
import json
import tempfile
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import jaxbaoa as jb
from tests.helpers import COSTS, random_problem
from tests.io.helpers import saved

WORDS = ["name", "cost", "NA", "1", "2", "0", "x", "set", "id", "nan", "Mühle", *"abcdef"]


def cases(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        m, n = rng.integers(1 if seed % 4 == 0 else 3, 9, 2)
        plain = random_problem(seed, m, n, list(COSTS)[seed % 6], 0.35)
        marks = plain.matrix.toarray()
        marks[rng.integers(m, size=n), np.arange(n)] |= ~marks.any(axis=0)
        names = [rng.permutation(WORDS)[:k].tolist() for k in (m, n)]
        if seed % 3 == 0:
            names = [[f"town {i}" for i in range(m)], [f"S{j}" for j in range(n)]]
        if seed % 7 == 0:
            names = [list(range(1, m + 1)), list(range(1, n + 1))]
        costs = plain.costs.round(6) if seed % 5 else None
        yield pd.DataFrame(marks.astype(int), *names), costs


def members(marks):
    return {name: marks.index[marks[name] == 1].tolist() for name in marks}


def pairs(marks, costs, words):
    lines = [[s, e] for s, own in members(marks).items() for e in own]
    frame = pd.DataFrame(lines, columns=words[:2])
    if costs is not None:
        frame[words[2]] = frame[words[0]].map(dict(zip(marks, costs, strict=True)))
    return frame


def lists(marks, costs, join):
    frame = pd.DataFrame({"set": marks.columns, "elements": map(join, members(marks).values())})
    return frame if costs is None else frame.assign(cost=costs)


def cells(marks, costs):
    frame = pd.DataFrame([dict(enumerate(own)) for own in members(marks).values()])
    frame = frame.rename(columns=lambda k: f"element {k + 1}")
    if costs is not None:
        frame.insert(0, "cost", costs)
    frame.insert(0, "set", marks.columns)
    return frame


def down(marks, costs, corner):
    frame = marks.T
    if costs is not None:
        frame.insert(len(marks), "cost", costs, allow_duplicates=True)
    return frame.rename_axis(corner)


def across(marks, costs, corner):
    priced = [] if costs is None else [pd.DataFrame([costs], ["cost"], marks.columns)]
    return pd.concat([marks, *priced]).rename_axis(corner)


def model(marks, costs, suffix):
    solver, (m, n) = highspy.Highs(), marks.shape
    solver.setOptionValue("output_flag", False)
    for j, cost in enumerate(np.ones(n) if costs is None else costs):
        solver.addCol(cost, 0, 1, 0, [], [])
        solver.changeColIntegrality(j, highspy.HighsVarType.kInteger)
        solver.passColName(j, str(marks.columns[j]))
    for i in range(m):
        own = np.flatnonzero(marks.iloc[i])
        solver.addRow(1, np.inf, len(own), own, np.ones(len(own)))
        solver.passRowName(i, str(marks.index[i]))
    with tempfile.TemporaryDirectory() as folder:
        solver.writeModel(f"{folder}/model.{suffix}")
        return Path(f"{folder}/model.{suffix}").read_text("utf-8")


def written(marks, costs, slow):
    """(the way, whether its header has the usual words, the file, the costs that it holds)"""
    usual = {
        "pairs": pairs(marks, costs, ["set", "element", "cost"]),
        "list in a cell": lists(marks, costs, list),
        "joined in a cell": lists(marks, costs, lambda own: ";".join(map(str, own))),
        "cells": cells(marks, costs),
    }
    tables = usual | {"own words": pairs(marks, costs, ["depot", "town", "rent"])}
    for (way, frame), index, header in itertools.product(tables.items(), *[(True, False)] * 2):
        text = frame.to_csv(index=index, header=header)
        yield f"{way}, {index=}, {header=}", header and way in usual, text, costs
    for way, frame in usual.items():
        yield f"{way}, tabs", True, frame.to_csv(sep="\t", index=False), costs
        yield f"{way}, DataFrame", True, frame, costs
        for orient in ("records", "columns", "index", "split", "table"):
            yield f"{way}, JSON {orient}", True, frame.to_json(orient=orient), costs
        if slow:
            yield f"{way}, workbook", True, saved(frame.to_excel), costs
    # A name that reads `cost` hides which line has the costs.
    clear = not {"cost", "set"} & {*marks.index, *marks.columns}
    matrices = {"down": down(marks, costs, "set"), "across": across(marks, costs, "element")}
    matrices |= {
        "down, own": down(marks, costs, "depot"),
        "across, bare": across(marks, costs, None),
    }
    if costs is not None:
        matrices["down, bare"] = down(marks, costs, None)
    for way, frame in matrices.items():
        is_usual = clear and "," not in way and (costs is None or costs.max() > 1)
        yield f"matrix {way}", is_usual, frame.to_csv(), costs
        yield f"matrix {way}, DataFrame", is_usual, frame, costs
        yield f"matrix {way}, no header", False, frame.to_csv(header=False), costs
        if "," not in way:
            numbered = frame.reset_index(allow_duplicates=True)
            yield f"matrix {way}, numbered", is_usual, numbered.to_csv(), costs
        if slow:
            yield f"matrix {way}, workbook", is_usual, saved(frame.to_excel), costs
    bare = marks.to_numpy()
    for index, header in itertools.product((True, False), repeat=2):
        text = pd.DataFrame(bare).to_csv(index=index, header=header)
        yield f"bare matrix, {index=}, {header=}", False, text, None
    for fmt, delimiter in itertools.product(("%d", "%.18e"), " ,"):
        yield f"savetxt {fmt}{delimiter}", False, saved(np.savetxt, bare, fmt, delimiter), None
    yield "mmwrite, dense", True, saved(scipy.io.mmwrite, bare), None
    yield "mmwrite, sparse", True, saved(scipy.io.mmwrite, sparse.coo_array(bare)), None
    sets = members(marks)
    priced = {} if costs is None else {"costs": dict(zip(sets, costs, strict=True))}
    yield "json, wrapped", True, json.dumps({"sets": sets, **priced}), costs
    yield "json, bare", False, json.dumps(sets | priced), costs
    yield "json, lists", False, json.dumps(list(sets.values())), None
    yield "json, marks", False, json.dumps(bare.tolist()), None
    if slow:
        yield "highspy, mps", True, model(marks, costs, "mps"), costs
        yield "highspy, lp", False, model(marks, costs, "lp"), costs


def outline(matrix, costs):
    """What stays the same when rows and columns are renamed or reordered, in enough detail."""
    columns = [(c, int(own.sum())) for c, own in zip(costs, matrix.T, strict=True)]
    return sorted(columns), sorted(sorted(itertools.compress(columns, row)) for row in matrix)


@pytest.mark.slow
def test_never_another_problem(count=24):
    refused, misread, total = [], [], 0
    for k, (marks, costs) in enumerate(cases(count)):
        for way, usual, data, held in written(marks, costs, slow=k % 3 == 1):
            total += 1
            data = data.encode() if isinstance(data, str) else data
            try:
                back = jb.load(io.BytesIO(data) if isinstance(data, bytes) else data)
            except jb.InputError as error:
                refused.append((way, usual, data, str(error)))
                continue
            expected = outline(marks.to_numpy(), np.ones(marks.shape[1]) if held is None else held)
            if outline(back.matrix.toarray(), back.costs) != expected:
                misread.append((way, data, back.reading))
    print(f"{len(refused)} of {total} files refused")
    assert misread == []
    assert [case for case in refused if case[1]] == []
