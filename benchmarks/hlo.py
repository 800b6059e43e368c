"""What a program that XLA compiled for a GPU would launch, and how long each kernel might take.

The times are a model. A kernel takes as long as its scarcest resource needs, at an H100's rates.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from jaxbaoa._jax_internals import PTX_CALL

LAUNCH, SYNC = 5e-6, 15e-6  # seconds
RATES = {  # a second
    "bytes": 2e12,  # six tenths of the peak
    "operations": 14.4e12,  # 132 · 64 integer lanes at 1.7 GHz; twice as many lanes take floats
    "atomics": 2e11,  # a guess
    "multiply-adds": 28.7e12,  # without tensor cores
}
TAG = "counted_loop_"

# Each of these counts as so many operations.
_SLOW = dict.fromkeys(["exponential", "log", "sqrt", "rsqrt", "divide", "sine", "cosine"], 8)
_SLOW |= {"popcnt": 4, "erf": 24, "exponential-minus-one": 24, "power": 64}
_INDEXING = 32  # operations for each element that a kernel writes, to find its places
_NO_KERNEL = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
_NO_KERNEL |= {"after-all", "add-dependency"}
_NO_WORK = _NO_KERNEL | {"broadcast", "reshape", "transpose", "slice", "iota", "copy", "pad"}
_NO_WORK |= {"concatenate"}
_INDEXED = ("gather", "dynamic-slice")
_ARRAY = re.compile(r"\b(pred|bf16|[usf]\d+)\[([\d,]*)\]")
_INSTRUCTION = re.compile(r"^ +(?:ROOT )?%(\S+) = (.+?) ([a-z][a-z-]*)\(([^)]*)\)(.*)", re.M)


class Instruction(NamedTuple):
    name: str
    sources: list[str]  # its operands' names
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


def parts_of_a_chunk(text: str, stride: int) -> tuple[str, str]:
    """In a program that takes strides, the computations of an iteration and of the first one."""
    computations = dict(_computations(text))
    (choice,) = (step for step in computations["ENTRY"] if step.opcode == "conditional")

    def inner_loops(name: str) -> list[Instruction]:
        return [step for step in computations[name] if step.opcode == "while"]

    branches = re.findall(r"%([^\s,}]+)", choice.attributes)[:2]
    for going_on, starting in (branches, branches[::-1]):
        for steps in (x for one in inner_loops(going_on) for x in inner_loops(one.callee("body"))):
            if f'"known_trip_count":{{"n":"{stride}"' in steps.attributes:
                return steps.callee("body"), starting
    raise ValueError("the program has no loop of a fixed length")


def cost(text: str, trips: Mapping[int, int], computation: str = "ENTRY", drawn: float = 1) -> Cost:
    """`trips` has, for each loop's tag, how often its body ran in all.

    The launches of our own PTX are counted, but its work is left to the caller. `drawn` is the
    share of the columns that a draw doesn't skip.
    """
    computations = dict(_computations(text))
    total, unspent = Counter[str](), dict(trips)

    def visit(name: str, times: float) -> None:
        for step in computations[name]:
            if step.opcode == "while":
                if fixed := re.search(r'"known_trip_count":\{"n":"(\d+)"', step.attributes):
                    rounds = times * int(fixed[1])
                else:  # the host fetches the predicate before every trip, and after the last
                    tags = re.findall(rf"{TAG}(\d+)", step.attributes)
                    rounds = unspent.pop(int(tags[-1]), 0) if tags else 0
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
                if PTX_CALL not in step.attributes:
                    total["work"] += times * _seconds(step, fused, drawn)

    visit(computation, 1)
    return Cost(total["launches"], total["syncs"], total["work"])


def _computations(text: str) -> Iterator[tuple[str, list[Instruction]]]:
    for entry, name, body in re.findall(r"^(ENTRY )?%(\S+) [^\n]*\{\n(.*?)^\}", text, re.M | re.S):
        found = _INSTRUCTION.findall(body)
        types = {own: result for own, result, *_ in found}
        steps = []
        for own, result, opcode, given, rest in found:
            sources = re.findall(r"%([^\s,]+)", given)
            steps.append(
                Instruction(own, sources, result, opcode, [types[x] for x in sources], rest)
            )
        yield entry.strip() or name, steps


def _shares(fused: list[Instruction], drawn: float) -> dict[str, float]:
    """How much of each instruction's result a kernel computes.

    That is all of it, but for the choices of `xla.one_of`, which the machine code branches around.
    Of the transfer functions the costliest is charged. A choice of zeros, which XLA writes as a
    padding, skips the columns that aren't drawn.
    """
    by_name, shares = {step.name: step for step in fused}, Counter({fused[-1].name: 1.0})

    def operations(name: str) -> int:
        needed = {name}
        for step in reversed(fused):
            needed |= set(step.sources) if step.name in needed else set()
        return sum(_operations(by_name[x]) for x in needed)

    def is_chosen_from(stack: Instruction) -> bool:
        readers = [step for step in fused if stack.name in step.sources]
        return bool(readers) and all(
            is_chosen_from(step)
            if step.opcode == "bitcast"
            else step.opcode in _INDEXED and step.sources[0] == stack.name
            for step in readers
        )

    for step in reversed(fused):
        sources, share = step.sources, shares[step.name]
        if step.opcode == "concatenate" and is_chosen_from(step):
            sources = [max(sources, key=operations)]
        if step.opcode == "pad" and is_chosen_from(step):
            share *= drawn
        shares |= Counter(dict.fromkeys(sources, share))  # which keeps the larger
    return shares


def _operations(step: Instruction) -> int:
    if step.opcode == "reduce":
        return sum(map(_elements, step.operands))
    return 0 if step.opcode in _NO_WORK else _SLOW.get(step.opcode, 1) * _elements(step.result)


def _seconds(kernel: Instruction, fused: list[Instruction], drawn: float = 1) -> float:
    in_place = fused[-1].opcode in ("scatter", "dynamic-update-slice")
    moved = sum(map(_bytes, kernel.operands)) + (-1 if in_place else 1) * _bytes(kernel.result)
    # A gather from a stack that the kernel itself computes reads no memory.
    stacks = {step.name for step in fused if step.opcode in ("concatenate", "pad")}
    stacks |= {
        step.name for step in fused if step.opcode == "bitcast" and step.sources[0] in stacks
    }
    gathers = (step for step in fused if step.opcode == "gather")
    gathered = sum(_bytes(step.result) for step in gathers if step.sources[0] not in stacks)
    used, shares = Counter({"bytes": max(moved, gathered)}), _shares(fused, drawn)
    used["operations"] = _INDEXING * _elements(kernel.result) * (not in_place)
    for step in fused:
        if step.opcode == "scatter":
            used["atomics"] += _elements(step.operands[-1])
        elif step.opcode == "dot" or "gemm" in step.attributes or "matmul" in step.attributes:
            sizes = (_elements(shape) for shape in (*step.operands[:2], step.result))
            used["multiply-adds"] += math.sqrt(math.prod(sizes))  # of (m·k)·(k·n)·(m·n)
        elif step.opcode == "sort" or re.search(r'(?i)target="[^"]*(sort|topk)', step.attributes):
            stages = math.log2(max(_dimensions(step.operands[0]), default=1) + 1)
            used["operations"] += 4 * _elements(step.operands[0]) * stages**2  # a bitonic network
            used["bytes"] += moved * max(stages - 10, 0) ** 2 / 2  # stages beyond shared memory
        elif step.opcode == "reduce-window":
            window = re.search(r"size=([\dx]+)", step.attributes)[1].split("x")
            used["operations"] += _elements(step.result) * math.prod(map(int, window))
        elif not _is_in_place_result(step, fused, in_place):
            used["operations"] += shares[step.name] * _operations(step)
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
