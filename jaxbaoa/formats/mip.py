"""Covering models in MPS and LP files, read by HiGHS."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.formats.text import parse_number
from jaxbaoa.problem.model import Problem

_FLAGS = re.IGNORECASE | re.MULTILINE
MPS_START = re.compile(r"^(NAME\b.*|OBJSENSE\b.*|[ \t]*ROWS[ \t]*)$", _FLAGS)
MPS_BODY = re.compile(r"^[ \t]*ROWS[ \t]*\n(?:[ \t]*(?:[*#].*)?\n)*[ \t]*[NGLE][ \t]", _FLAGS)
LP_START = re.compile(
    r"^[ \t]*(min|max)(imi[sz]e|imum)?([ \t]*$|[ \t]+\S+[ \t]*:|[ \t]+[\d+-].* [+-] )", _FLAGS
)
LP_BODY = re.compile(r"^[ \t]*(subject[ \t]+to|such[ \t]+that|s\.?t\.?)([ \t]|$)", _FLAGS)

_SECTIONS = ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_REMARK = re.compile(r"^[ \t]*(#|//|%)+([ \t].*)?$", re.MULTILINE)


def read_mps(text: str) -> Problem:
    lines, section = [], ""
    for number, line in enumerate(_from(MPS_START, text).split("\n"), 1):
        words = line.split()
        if not words or line.startswith("*"):
            continue
        if section == "ENDATA":
            raise InputError(f"line {number}: there is more after ENDATA")
        if words[0].upper() in _SECTIONS and (len(words) == 1 or section in ("", "NAME")):
            section = words[0].upper()
            lines.append(" ".join(words).upper())
        else:
            lines.append(" " + " ".join(_checked_words(section, words, number)))
    if section != "ENDATA":
        raise InputError("the MPS file has no ENDATA; it seems to be truncated")
    return _covering(_parse("\n".join(lines), "mps"))


def read_lp(text: str) -> Problem:
    text = re.sub(r"\\.*", "", _from(LP_START, text))
    if not re.search(r"(^|\s)end\s*\Z", text[-10_000:], re.IGNORECASE):
        raise InputError(
            "the LP file doesn't finish with End; it is truncated, or has more after it"
        )
    for number, line in enumerate(text.split("\n"), 1):
        if comma := re.search(r"(?:^|[\s:<>=+-])(\d+,\d+)", line):
            raise InputError(f"line {number}: an LP file needs a decimal point in {comma[1]}")
    return _covering(_parse(text.replace("\t", " "), "lp"))


def _from(start: re.Pattern[str], text: str) -> str:
    """Blank the titles and remarks, keeping every line's number."""
    offset = match.start() if (match := start.search(text)) else 0
    return "\n" * text.count("\n", 0, offset) + _REMARK.sub("", text[offset:])


def _checked_words(section: str, words: list[str], line: int) -> list[str]:
    """HiGHS reads `2,5` as 2 and `two` as 0, so the numbers are read here."""
    if section in ("ROWS", "BOUNDS", "OBJSENSE"):
        words[0] = words[0].upper()
    if section == "COLUMNS" and len(words) > 1 and words[1].upper() == "'MARKER'":
        return [word.upper() for word in words]
    counts = {
        "ROWS": (2,),
        "COLUMNS": (3, 5),
        "RHS": (2, 3, 4, 5),
        "RANGES": (3, 5),
        "BOUNDS": (2, 3, 4),
    }
    if len(words) not in counts.get(section, (1,)):
        raise InputError(
            f"line {line} doesn't fit the MPS section {section}; names can't have spaces"
        )
    places = list(range(len(words) - 1, 0, -2)) if section in ("COLUMNS", "RHS", "RANGES") else []
    if section == "BOUNDS" and words[0] in ("UP", "LO", "FX", "UI", "LI"):
        places = [len(words) - 1]
    for k in places:
        words[k] = repr(parse_number(words[k], line))
    return words


def _parse(text: str, suffix: str) -> Any:
    try:
        import highspy
    except ImportError:
        raise InputError(
            "MPS and LP files need highspy; install jaxbaoa with its extra [mps]"
        ) from None
    with tempfile.TemporaryDirectory() as folder:
        model, log = Path(folder) / f"model.{suffix}", Path(folder) / "log"
        model.write_text(text + "\n", "utf-8")
        reader = highspy.Highs()
        reader.setOptionValue("log_to_console", False)
        reader.setOptionValue("log_file", str(log))
        status = reader.readModel(str(model))
        reader.setOptionValue("log_file", "")
        # HiGHS skips what it doesn't understand with a mere warning.
        complaints = re.findall(
            r"^(?:WARNING|ERROR):\s*(.*)", log.read_text("utf-8", "replace"), re.MULTILINE
        )
    if status != highspy.HighsStatus.kOk or complaints:
        reason = complaints[0].replace(str(model), "the file") if complaints else "no reason given"
        raise InputError(f"not a sound {suffix.upper()} file; HiGHS says: {reason}")
    if reader.getModel().hessian_.dim_:
        raise InputError("the objective is quadratic; set covering has a linear one")
    return reader.getLp()


def _covering(lp: Any) -> Problem:
    try:
        rows, columns = list(lp.row_names_), list(lp.col_names_)
    except UnicodeError:
        raise InputError(
            "HiGHS cut a name in the middle of a character; use shorter names"
        ) from None
    if not rows or not columns or (len(rows), len(columns)) != (lp.num_row_, lp.num_col_):
        raise InputError("the model needs constraints and variables, each with a name of its own")
    entries = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
    matrix = sparse.csc_array(entries, (len(rows), len(columns))).tocoo()
    lower, upper = np.array(lp.row_lower_), np.array(lp.row_upper_)
    # −Ax ≤ −1 is Ax ≥ 1. Either covers if any one of its variables satisfies it.
    sign = np.where(np.isinf(lower), -1, 1)
    need = np.where(np.isinf(lower), -upper, lower)
    wrong = ~(need > 0) | (np.isfinite(lower) & np.isfinite(upper))
    wrong[matrix.row[~(sign[matrix.row] * matrix.data >= need[matrix.row])]] = True
    for i in np.flatnonzero(wrong)[:1]:
        raise InputError(
            f"constraint {rows[i]!r} is not a covering constraint, a sum of variables >= 1"
        )
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * len(columns)
    for name, kind, low, high in zip(columns, kinds, lp.col_lower_, lp.col_upper_, strict=True):
        if kind != "kInteger" or low != 0 or not high >= 1:
            raise InputError(
                f"variable {name!r} is not binary; declare it so, with the bounds 0 and 1"
            )
    if lp.offset_:
        raise InputError("the objective has a constant; remove it, since a cover's cost has none")
    costs = np.array(lp.col_cost_)
    if lp.sense_.name == "kMaximize":
        if (costs > 0).any():
            raise InputError("the model maximizes; set covering minimizes its cost")
        costs = -costs
    return Problem(matrix != 0, costs, row_names=rows, column_names=columns)
