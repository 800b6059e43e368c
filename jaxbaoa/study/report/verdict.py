"""A study's findings in a few plain sentences."""

import math
from collections.abc import Iterator, Sequence

from jaxbaoa._wording import counted
from jaxbaoa.study.report.contest import Contest
from jaxbaoa.study.report.statistics import LEVEL

_FEW_INSTANCES = 6


def findings(contest: Contest) -> list[str]:
    return [*_result(contest), *_limits(contest)]


def warnings(contest: Contest) -> list[str]:
    if len(contest.methods) < 2 or contest.is_fair:
        return []
    budgets = listed(list(dict.fromkeys(contest.budgets.values())))
    return [
        f"The methods' budgets differ ({budgets}), so a lead may come from the budget alone. "
        "For a fair comparison, give all the same evaluations, or a time limit that all use up."
    ]


def listed(names: Sequence[str], most: int = 4, word: str = "and") -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _result(contest: Contest) -> Iterator[str]:
    leader, *others = contest.methods
    if contest.means.empty:
        yield "No instance has an RPD from every method, so the methods can't be ranked."
        return
    where = f"on {counted(len(contest.means), 'instance')}"
    above, covers = _distance(contest, leader), f"{contest.words.cover}s"
    if not others:
        yield f"There is one method, {leader}, so nothing is compared."
        yield f"Its {covers} are on average {above} {where}."
    elif not contest.means.sub(contest.means[leader], axis=0).any(axis=None):
        yield f"There is no winner: the methods tie exactly, at {above} {where}."
    elif contest.focus:
        yield from _standing(contest)
    else:
        yield from _lead(contest, where, above)


def _lead(contest: Contest, where: str, above: str) -> Iterator[str]:
    means, (leader, second, *_), chances = (
        contest.means.mean(),
        contest.methods,
        contest.against_subject,
    )
    level = [method for method, p in chances.items() if p >= LEVEL]
    behind = [method for method in chances if method not in level]
    margin, covers = means[second] - means[leader], f"{contest.words.cover}s"
    follows = f"{second} is {_figure(margin)} points behind" if margin else f"so are {second}'s"
    if not level:
        best = f"{contest.words.cheapest} {covers}"
        yield f"{_averaged(contest)}, {leader} has the {best}, at {above}, and {follows}."
        yield f"A lead so steady is unlikely to be chance ({_chance(max(chances.values()))})."
        return
    yield f"There is no clear winner {where}."
    yield f"The {covers} of {leader} are on average {above}, and {follows}."
    yield f"Its lead over {listed(level)} could be chance ({_chance(chances[level[0]])})."
    if behind:
        yield f"It is ahead of {listed(behind)} by more than chance."


def _standing(contest: Contest) -> Iterator[str]:
    """Say where the focus stands among the others."""
    means, chances, focus = contest.means.mean(), contest.against_subject, contest.subject
    yield f"{_averaged(contest)}, {focus} is {_distance(contest, focus)}."
    yield f"That is rank {1 + (means < means[focus]).sum()} among {len(means)} methods."
    clear = [method for method, p in chances.items() if p < LEVEL]
    if behind := [method for method in clear if means[method] > means[focus]]:
        yield f"It is ahead of {listed(behind)} by more than chance."
    if ahead := [method for method in clear if method not in behind]:
        yield f"It is behind {listed(ahead)} by more than chance."
    if level := [method for method in chances if method not in clear]:
        yield f"Its difference from {listed(level)} could be chance."


def _distance(contest: Contest, method: str) -> str:
    words = contest.words
    return f"{_figure(contest.means[method].mean())}% {words.above} the reference {words.cost}"


def _averaged(contest: Contest) -> str:
    count = len(contest.means)
    return f"Averaged over {counted(count, 'instance')}" if count > 1 else "On the one instance"


def _limits(contest: Contest) -> Iterator[str]:
    runs = contest.runs
    if len(contest.methods) < 2 or contest.means.empty:
        return
    if left_out := runs["instance"].nunique() - len(contest.means):
        yield f"That leaves out {counted(left_out, 'instance')} on which some method has no RPD."
    fewest = int(contest.shared.groupby(["instance", "method"]).size().min())
    methods = len(contest.methods)
    pairs = methods - 1 if contest.focus else math.comb(methods, 2)
    # Even if all runs of one method beat all of another's, Holm's p could be no smaller.
    if 2 * pairs * len(contest.means) / math.comb(2 * fewest, fewest) >= LEVEL:
        yield (
            f"With as few as {counted(fewest, 'run')} on an instance, there is too little data to "
            "tell the methods apart on single instances."
        )
    if len(contest.means) < _FEW_INSTANCES:
        yield (
            f"With {counted(len(contest.means), 'instance')}, there is too little data to tell "
            "how the methods would do on others."
        )


def _figure(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 0.01 or not value else f"{value:.1g}"


def _chance(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
