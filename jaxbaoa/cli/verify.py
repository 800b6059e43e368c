"""`jaxbaoa verify`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import jaxbaoa as jb
from jaxbaoa._errors import InputError
from jaxbaoa._wording import printable
from jaxbaoa.cli.common import (
    PLANNING_FLAGS,
    READING_FLAGS,
    CoverFormat,
    InstanceArgument,
    Unicost,
    one_limit_in,
    with_flags,
)

if TYPE_CHECKING:
    from jaxbaoa.io.covers import Check, Claim


@with_flags(READING_FLAGS | PLANNING_FLAGS)
def verify(
    instance: InstanceArgument,
    file: Annotated[Path, typer.Argument(help="What solve --out wrote, or a list of columns.")],
    unicost: Unicost = False,
    cover_format: CoverFormat = None,
    **hints: Any,
) -> None:
    """Check stored covers and their costs. The status is 1 if one is wrong.

    A result has its budget or share with it. Weights and a radius must be given again.
    """
    from jaxbaoa.io import covers
    from jaxbaoa.io.text.decoding import read_text

    with file.open("rb") as stream:
        text = read_text(stream)
    limit, stored = one_limit_in(hints), covers.stored_goal(text)
    if (demands := stored.pop("demands", 1)) != 1 and hints["demands"] is None:
        hints["demands"] = demands
    problem = jb.load(instance, **hints, **(limit or stored))
    if problem.kind:
        if unicost:
            raise InputError("--unicost is for set covering, and this is a knapsack")
        _verify_knapsack(problem, covers.read(problem, text, cover_format)[0])
        return
    checks = covers.verify(problem, text, unicost=unicost, format=cover_format, as_stored=not limit)
    for check in checks:
        print(printable(f"{check.claim.label}: {_outcome(check, problem.goal.needs_all_rows)}"))
    if any(x.fault or not (x.cost_matches and x.weight_matches) for x in checks):
        raise typer.Exit(1)


def _verify_knapsack(problem: Any, claims: list["Claim"]) -> None:
    from jaxbaoa.io import covers
    from jaxbaoa.vocabulary.numbers import plain_number

    are_valid = True
    for claim in claims:
        solution = covers.indices_in(claim, problem)
        value, fault = plain_number(problem.value(solution)), problem.fault(solution)
        wrong = f"DOESN'T FIT: {fault}" if fault else ""
        if not fault and not covers.matches(claim.cost, value):
            wrong = f"WRONG VALUE: it is {value}, not {claim.cost}"
        print(printable(f"{claim.label}: {wrong or f'valid, value {value}'}"))
        are_valid &= not wrong
    if not are_valid:
        raise typer.Exit(1)


def _outcome(check: "Check", needs_all_rows: bool) -> str:
    from jaxbaoa.vocabulary.numbers import plain_number

    cost, weight = plain_number(check.cost), plain_number(check.covered_weight)
    if check.fault:
        return f"{'NOT A COVER' if needs_all_rows else 'MISSES THE GOAL'}: {check.fault}"
    if not check.cost_matches:
        return f"WRONG COST: it is {cost}, not {check.claim.cost}"
    if not check.weight_matches:
        return f"WRONG WEIGHT: it covers {weight}, not {check.claim.covered_weight}"
    return f"valid, cost {cost}" if needs_all_rows else f"valid, cost {cost}, covers {weight}"
