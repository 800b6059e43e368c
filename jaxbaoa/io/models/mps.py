"""MPS files. HiGHS reads a copy with plain names and checked numbers, since it may misread both."""

import re

from jaxbaoa._errors import InputError
from jaxbaoa.io.models import highs
from jaxbaoa.io.reading import Evidence, Format, Reading
from jaxbaoa.io.source import Source
from jaxbaoa.vocabulary.numbers import parse_number

_FLAGS = re.IGNORECASE | re.MULTILINE
_START = re.compile(r"^(NAME\b.*|OBJ(SENSE|NAME)\b.*|[ \t]*ROWS[ \t]*)$", _FLAGS)
_BODY = re.compile(r"^[ \t]*ROWS[ \t]*\n(?:[ \t]*(?:[*#].*)?\n)*[ \t]*[NGLE][ \t]", _FLAGS)
_SENSE = re.compile(r"^[ \t]*OBJSENSE\s+(MAX|MIN)(?:IMI[SZ]E)?[ \t]*$", _FLAGS)
_OBJECTIVE = re.compile(r"^[ \t]*OBJNAME\s+(\S+)[ \t]*$(?=[\s\S]*^[ \t]*ROWS[ \t]*$)", _FLAGS)
_PULP_SENSE = re.compile(r"^\*SENSE:(MAX|MIN)", _FLAGS)

# How many words a line of each section may have.
_SECTIONS = {
    "NAME": (),
    "ROWS": (2,),
    "COLUMNS": (3, 5),
    "RHS": (2, 3, 4, 5),
    "RANGES": (3, 5),
    "BOUNDS": (2, 3, 4),
    "ENDATA": (),
}


class _Copy:
    """Rewrites each line for that copy, with an alias for every name."""

    def __init__(self) -> None:
        self.aliases = highs.Aliases()
        self._vectors: dict[str, str] = {}  # the name of the one vector of each section

    def line(self, section: str, words: list[str], line: int) -> list[str]:
        for k in range(2, len(words)):  # a dollar sign starts a comment, unless it starts a name
            if words[k].startswith("$") and words[k] not in self.aliases:
                return self.line(section, words[:k], line)
        if len(words) not in _SECTIONS.get(section, ()):
            raise InputError(
                f"line {line} doesn't fit the MPS section {section}; names can't have spaces"
            )
        if section == "ROWS":
            return [words[0].upper(), self.aliases[words[1]]]
        if section == "BOUNDS":
            return self._bound(words[0].upper(), words[1:], line)
        if words[1].upper() == "'MARKER'":
            return ["M", *map(str.upper, words[1:])]
        if section != "COLUMNS" and len(words) % 2:
            self._check_vector(section, words[0], line)
        copy = [self.aliases[words[0]] if section == "COLUMNS" else "B"]
        for k in range(len(words) % 2, len(words), 2):
            copy += self._known(words[k], line), repr(parse_number(words[k + 1], line))
        return copy

    def _bound(self, kind: str, words: list[str], line: int) -> list[str]:
        """Return a line of BOUNDS, in which the name of the group of bounds may be left out."""
        if kind in ("UP", "LO", "FX", "UI", "LI", "SC") and len(words) > 1:
            for vector in words[:-2]:
                self._check_vector("BOUNDS", vector, line)
            return [kind, "B", self._known(words[-2], line), repr(parse_number(words[-1], line))]
        named = len(words) == 3 or (len(words) == 2 and words[1] in self.aliases)
        if named:
            self._check_vector("BOUNDS", words[0], line)
        return [kind, "B", self._known(words[named], line)]

    def _check_vector(self, section: str, name: str, line: int) -> None:
        """Several vectors in a section are alternatives, and solvers differ on what to do."""
        if (first := self._vectors.setdefault(section, name)) != name:
            raise InputError(
                f"line {line}: {section} has the two vectors {first!r} and {name!r}; "
                "keep the one that you mean, or give them one name"
            )

    def _known(self, name: str, line: int) -> str:
        if name not in self.aliases:
            raise InputError(f"line {line}: {name!r} is not declared above")
        return self.aliases[name]


def _recognizes(source: Source) -> Evidence:
    found = source.is_text and _BODY.search(source.text, 0, 1 << 16)
    return Evidence.SIGNATURE if found else Evidence.NONE


def _read(source: Source) -> list[Reading]:
    text = highs.from_first(_START, source.text)
    sense, objective = _SENSE.search(text), _OBJECTIVE.search(text)
    for found in filter(None, (sense, objective)):
        text = text.replace(found[0], "\n" * found[0].count("\n"), 1)
    sense = sense or _PULP_SENSE.search(source.text, 0, 1 << 16)
    copy, lines, section = _Copy(), [], ""
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or line.startswith("*"):
            continue
        if section == "ENDATA":
            raise InputError(f"line {number}: there is more after ENDATA")
        if words[0].upper() in _SECTIONS and (len(words) == 1 or not section):
            lines.append(section := words[0].upper())
        else:
            lines.append(" " + " ".join(copy.line(section, words, number)))
    if section != "ENDATA":
        raise InputError("the MPS file has no ENDATA; it seems to be truncated")
    if objective:  # HiGHS takes the first row of kind N
        if (row := f" N {copy.aliases[objective[1]]}") not in lines:
            raise InputError(f"OBJNAME names {objective[1]!r}, which is no row of kind N")
        lines.insert(lines.index("ROWS") + 1, lines.pop(lines.index(row)))
    maximizes = bool(sense and sense[1].upper() == "MAX")
    return highs.read("\n".join(lines), "mps", copy.aliases, maximizes)


MPS = Format(_recognizes, _read, start=_START)
