"""A table with clutter gives the same problem, a warning or an error, and never another problem.

`python -m tests.io.test_clutter 20000` prints the shares for that many files.
"""

import logging
import sys
from collections import Counter

import jaxbaoa as jb
from tests.io.clutter import cluttered


def outcome(seed):
    grid, pieces, file = cluttered(seed)
    try:
        problem = jb.load(file)
    except jb.InputError:
        return "refused", pieces
    columns = zip(problem.column_names, problem.matrix.T.toarray(), problem.costs, strict=True)
    found = {
        name: (sorted(str(problem.row_names[i]) for i in marks.nonzero()[0]), cost)
        for name, marks, cost in columns
    }
    same = found == {name: (own, grid.costs.get(name, 1)) for name, own in grid.sets.items()}
    warned = "with a warning" if problem.warnings else "in silence"
    return f"{'the same' if same else 'another'} problem {warned}", pieces


def test_never_another_problem_in_silence(count=600):
    outcomes = {seed: outcome(seed) for seed in range(count)}
    assert [s for s, (kind, _) in outcomes.items() if kind == "another problem in silence"] == []
    clean = {kind for kind, pieces in outcomes.values() if not pieces}
    assert clean == {"the same problem in silence"}
    assert sum(kind == "refused" for kind, _ in outcomes.values()) < 0.25 * count


if __name__ == "__main__":
    logging.disable()
    total = int(sys.argv[1])
    for kind, files in Counter(outcome(seed)[0] for seed in range(total)).most_common():
        print(f"{files / total:7.2%} {files:6} {kind}")
