"""What a program that XLA compiled for a GPU would launch, and how long each kernel might take.

The times are a model. A kernel takes as long as its scarcest resource needs, at an A100's rates.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

LAUNCH, SYNC = 5e-6, 15e-6  # seconds
RATES = {  # a second
    "bytes": 1.5e12,
    "operations": 9.7e12,  # 6,912 lanes at 1.41 GHz
    "popcounts": 2.4e12,  # and other slow instructions: a quarter of the lanes
    "atomics": 2e11,  # a guess
    "multiply-adds": 9.7e12,  # without tensor cores
}
TAG = "counted_loop_"

_SLOW = {"popcnt", "exponential", "log", "sqrt", "rsqrt", "divide", "power", "sine", "cosine"}
_NO_KERNEL = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
_NO_KERNEL |= {"after-all", "add-dependency"}
_NO_WORK = _NO_KERNEL | {"broadcast", "reshape", "transpose", "slice", "iota", "copy", "pad"}
_ARRAY = re.compile(r"\b(pred|bf16|[usf]\d+)\[([\d,]*)\]")
_INSTRUCTION = re.compile(r"^ +(?:ROOT )?%(\S+) = (.+?) ([a-z][a-z-]*)\(([^)]*)\)(.*)", re.M)


class Instruction(NamedTuple):
    result: str
    opcode: str
    operands: list[str]  # their types
    attributes: str

    def callee(self, role: str) -> str:
        return re.search(rf"\b{role}=\{{?%([^\s,}}]+)", self.attributes)[1]


class Cost(NamedTuple):
    launches: float
    syncs: float
    work: float  # seconds

    @property
    def seconds(self) -> float:
        return LAUNCH * self.launches + SYNC * self.syncs + self.work


def cost(text: str, trips: Mapping[int, int]) -> Cost:
    """`trips` has, for each loop's tag, how often its body ran in all."""
    computations = dict(_computations(text))
    total, unspent = Counter[str](), dict(trips)

    def visit(name: str, times: float) -> None:
        for step in computations[name]:
            if step.opcode == "while":
                if fixed := re.search(r'"known_trip_count":\{"n":"(\d+)"', step.attributes):
                    rounds = times * int(fixed[1])
                else:  # the host fetches the predicate before every trip, and after the last
                    rounds = unspent.pop(int(re.findall(rf"{TAG}(\d+)", step.attributes)[-1]), 0)
                    total["syncs"] += rounds + times
                visit(step.callee("condition"), rounds + times * (not fixed))
                visit(step.callee("body"), rounds)
            elif step.opcode == "conditional":  # charged as its longest branch
                total["syncs"] += times
                listed = " ".join(re.findall(r"_computations?=(\{.*?\}|\S+)", step.attributes))
                visit(
                    max(re.findall(r"%([^\s,}]+)", listed), key=lambda b: len(computations[b])),
                    times,
                )
            elif step.opcode == "call":
                visit(step.callee("to_apply"), times)
            elif step.opcode not in _NO_KERNEL:
                fused = computations[step.callee("calls")] if step.opcode == "fusion" else [step]
                total["launches"] += times
                total["work"] += times * _seconds(step, fused)

    visit("ENTRY", 1)
    return Cost(total["launches"], total["syncs"], total["work"])


def _computations(text: str) -> Iterator[tuple[str, list[Instruction]]]:
    for entry, name, body in re.findall(r"^(ENTRY )?%(\S+) [^\n]*\{\n(.*?)^\}", text, re.M | re.S):
        found = _INSTRUCTION.findall(body)
        types = {own: result for own, result, *_ in found}
        steps = [
            Instruction(result, opcode, [types[x] for x in re.findall(r"%([^\s,]+)", given)], rest)
            for _, result, opcode, given, rest in found
        ]
        yield entry.strip() or name, steps


def _seconds(kernel: Instruction, fused: list[Instruction]) -> float:
    in_place = fused[-1].opcode in ("scatter", "dynamic-update-slice")
    moved = sum(map(_bytes, kernel.operands)) + (-1 if in_place else 1) * _bytes(kernel.result)
    gathered = sum(_bytes(step.result) for step in fused if step.opcode == "gather")
    used = Counter({"bytes": max(moved, gathered)})
    for step in fused:
        if step.opcode == "scatter":
            used["atomics"] += _elements(step.operands[-1])
        elif step.opcode == "dot" or "gemm" in step.attributes or "matmul" in step.attributes:
            sizes = (_elements(shape) for shape in (*step.operands[:2], step.result))
            used["multiply-adds"] += math.sqrt(math.prod(sizes))  # of (m·k)·(k·n)·(m·n)
        elif step.opcode == "sort" or re.search(
            "(?i)sort|topk", step.attributes.split("metadata")[0]
        ):
            stages = math.log2(max(_dimensions(step.operands[0]), default=1) + 1)
            used["operations"] += 4 * _elements(step.operands[0]) * stages**2  # a bitonic network
            used["bytes"] += moved * max(stages - 10, 0) ** 2 / 2  # stages beyond shared memory
        elif step.opcode == "reduce-window":
            window = re.search(r"size=([\dx]+)", step.attributes)[1].split("x")
            used["operations"] += _elements(step.result) * math.prod(map(int, window))
        elif step.opcode == "reduce":
            used["operations"] += sum(map(_elements, step.operands))
        elif step.opcode not in _NO_WORK and not _is_in_place_result(step, fused, in_place):
            used["popcounts" if step.opcode in _SLOW else "operations"] += _elements(step.result)
    return max(amount / RATES[resource] for resource, amount in used.items())


def _is_in_place_result(step: Instruction, fused: list[Instruction], in_place: bool) -> bool:
    return in_place and step is fused[-1]


def _dimensions(shape: str) -> list[int]:
    return [
        int(size) for _, sizes in _ARRAY.findall(shape)[:1] for size in sizes.split(",") if size
    ]


def _arrays(shape: str) -> Iterator[tuple[int, int]]:
    """The bytes of an element and the number of elements, for each array of a type."""
    for kind, sizes in _ARRAY.findall(shape):
        bits = 8 if kind == "pred" else int(kind.lstrip("busf"))
        yield max(bits // 8, 1), math.prod(int(size) for size in sizes.split(",") if size)


def _elements(shape: str) -> int:
    return sum(count for _, count in _arrays(shape))


def _bytes(shape: str) -> int:
    return sum(width * count for width, count in _arrays(shape))
