"""Hashes a Python callback, which a trace can't look into, by all that the function can reach.

The user's own functions, classes and objects are followed. A library's count by their names.
"""

import contextlib
import dis
import functools
import hashlib
import os
import site
import sys
import sysconfig
from collections import deque
from collections.abc import Callable, Iterator
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import jax
import numpy as np

from jaxbaoa.introspection import jaxprs

_LIBRARIES = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
    f"{PurePath(__file__).parents[1]}{os.sep}",
    "<frozen",
)
_MADE_AT_RUN_TIME = 1 << 9  # the flag of a class that is not compiled into Python
_PLAIN = (Number, str, bytes, range, slice, PurePath, np.generic, np.dtype, type(None))
_ADDING = {"append", "appendleft", "add", "extend", "insert", "setdefault", "update"}


def hash_of(callback: Any, by_content: Callable[[Any], bool] = lambda _: False) -> str:
    """Return a hash that is the same in every process, until the callback is edited.

    A library's object, such as a DataFrame, counts by what it would pickle if `by_content` says so.
    """
    hashed, seen = hashlib.sha256(), dict[int, tuple[int, Any]]()
    waiting = [callback]
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN):
            hashed.update(f"{value!r},".encode())
        elif id(value) in seen and not isinstance(value, tuple | frozenset):
            hashed.update(f"again {seen[id(value)][0]},".encode())
        else:
            if not isinstance(value, tuple | frozenset):  # Python shares equal ones as it pleases
                seen[id(value)] = len(seen), value  # which keeps its id from being used again
            parts = list(_parts(value, by_content))
            hashed.update(f"{type(value).__name__} of {len(parts)},".encode())
            waiting += parts
    return hashed.hexdigest()


def _parts(value: Any, by_content: Callable[[Any], bool]) -> Iterator[Any]:
    if isinstance(value, np.ndarray | jax.Array):
        array = jaxprs.as_array(value)
        yield from (array.dtype, array.shape)
        yield array.tolist() if array.dtype.hasobject else hashlib.sha256(array.tobytes()).digest()
    elif isinstance(value, dict | MappingProxyType):  # and not `os.environ`, which always changes
        yield from value.items()
    elif isinstance(value, set | frozenset):
        yield from sorted(map(hash_of, value))
    elif isinstance(value, list | tuple | deque):
        yield from value
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_names, value.co_consts)
    elif isinstance(value, functools.partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, property):
        yield value.fget
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, FunctionType) and _is_users(value.__code__.co_filename):
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__, *_read_by(value))
    elif isinstance(value, type) and _is_users_class(value):
        kept = {k: x for k, x in vars(value).items() if k == "__call__" or not k.startswith("__")}
        yield from (value.__bases__, kept)
    elif isinstance(value, SimpleNamespace) or _is_users_class(type(value)):
        methods = (x.__code__ for x in vars(type(value)).values() if isinstance(x, FunctionType))
        written = {name for code in methods for name in _written_attributes(code)}
        yield type(value)
        yield {k: x for k, x in getattr(value, "__dict__", {}).items() if k not in written}
    else:  # a library's, which may wrap a user's function, as `functools.cache` does
        yield getattr(value, "__name__", None)
        yield getattr(value, "__wrapped__", None)
        if by_content(value) and not isinstance(value, type):
            with contextlib.suppress(Exception):  # a lock or an open file has no content
                yield [list(x) if isinstance(x, Iterator) else x for x in value.__reduce_ex__(4)]


def _read_by(function: FunctionType) -> Iterator[Any]:
    """Yield the globals and closed-over values that a function reads.

    Those that it writes, such as a count of its calls, say nothing about an edit.
    """
    codes = list(_nested(function.__code__))
    steps = (step for code in codes for step in dis.get_instructions(code))
    loaded = (step.argval for step in steps if step.opname == "LOAD_GLOBAL")
    found = {name: function.__globals__[name] for name in loaded if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # it is empty until its variable is set
            found[name] = cell.cell_contents
    written = {path[0] for code in codes for path in _written(code)}
    for value in (value for name, value in found.items() if name not in written):
        yield value
        if isinstance(value, ModuleType) and _is_users(getattr(value, "__file__", None)):
            yield [vars(value).get(name) for code in codes for name in code.co_names]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _written(code: CodeType) -> Iterator[list[Any]]:
    """Yield the names in what each statement writes to, such as `self` and `calls`.

    The parts of `self.calls[0]` or of `calls.append` all start at one place in the source.
    """
    parts: dict[Any, list[dis.Instruction]] = {}
    for step in dis.get_instructions(code):
        if step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
            yield [step.argval]
        elif step.positions and step.positions.col_offset is not None:
            parts.setdefault((step.positions.lineno, step.positions.col_offset), []).append(step)
    for steps in parts.values():
        names = [step.argval for step in steps if isinstance(step.argval, str) and step.argval]
        stores = any(step.opname in ("STORE_SUBSCR", "STORE_ATTR") for step in steps)
        is_statement = any(step.opname == "POP_TOP" for step in steps)  # its value is unused
        if names and (stores or (is_statement and _ADDING.intersection(names[1:]))):
            yield names


def _written_attributes(method: CodeType) -> Iterator[str]:
    """Yield the attributes of `self` that a method writes, unless it is there to set them up."""
    if method.co_name == "__call__" or not method.co_name.startswith(("__", "set")):
        yield from (x.argval for x in dis.get_instructions(method) if x.opname == "STORE_ATTR")
        yield from (path[1] for path in _written(method) if path[0] == "self" and path[1:])


def _is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    file = getattr(module, "__file__", "<a notebook>")
    return bool(kind.__flags__ & _MADE_AT_RUN_TIME) and _is_users(file)


def _is_users(file: str | None) -> bool:
    return file is not None and not file.startswith(_LIBRARIES)
