"""A text that is a sequence of numbers, where an error can name the line of any of them."""

import io
import itertools
import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from jaxbaoa._errors import InputError
from jaxbaoa.covering.limits import SIZE_LIMITS, check_size
from jaxbaoa.io.text import titles
from jaxbaoa.io.text.decoding import COMMENT, line_at
from jaxbaoa.vocabulary.numbers import NUMBER, parse_number, plain_number

_GAP = r"(?:[^\S\n]|;)"
_FIRST_NUMBERS = rf"{NUMBER}(?:{_GAP}++{NUMBER}(?={_GAP}|$)|{_GAP}*+$)"  # two, or a line's only one
# Where the data starts, and the same without lines like `1,2`, which belong to a table.
START = re.compile(rf"^{_GAP}*+{_FIRST_NUMBERS}", re.MULTILINE)
_START_OF_NO_TABLE = re.compile(rf"^{_GAP}*+(?![^\s;]*,){_FIRST_NUMBERS}", re.MULTILINE)
_TOKEN = re.compile(r"\S+")
_SPACE = re.compile(r"\s")
_BLOCK = 1 << 20  # characters split at a time; a list of all tokens would take ten times the file


def start_with_numbers(lines: list[str]) -> list[list[str]]:
    """Return the words of the first lines below any titles, if those start with numbers.

    A line that starts like `1,2` belongs to a table, and doesn't count.
    """
    skipped = titles.count(lines, _START_OF_NO_TABLE)
    rest = [] if skipped is None else lines[skipped : skipped + 40]
    return [line.replace(";", " ").split() for line in rest]


class NumberStream:
    """The numbers of a text, in order. Comments, and titles above the first number, are skipped."""

    def __init__(self, text: str) -> None:
        self.text = _without_notes(text)

    def sizes(self, what: str, count: int = 2) -> list[int]:
        """Return the counts that the text starts with. Nothing else is read yet."""
        header = [token[0] for token in itertools.islice(_TOKEN.finditer(self.text), count)]
        if len(header) < count:
            raise InputError(f"the file must start with the numbers of {what}")
        sizes = [parse_number(token, self.line(k)) for k, token in enumerate(header)]
        if not all(size.is_integer() and size >= 0 for size in sizes) or not sizes[0]:
            found = " and ".join(header)
            raise InputError(f"line {self.line(0)}: expected the numbers of {what}, found {found}")
        return list(map(int, sizes))

    @cached_property
    def values(self) -> NDArray[np.float64]:
        blocks, start, room = [], 0, 3 * SIZE_LIMITS["nonzeros"] + 3
        while start < len(self.text):
            space = _SPACE.search(self.text, start + _BLOCK)
            end = space.start() if space else len(self.text)
            blocks.append(self._parse(start, end))
            start, room = end, room - len(blocks[-1])
            if room < 0:
                raise InputError("the file has more numbers than a problem within the limits has")
        return np.concatenate(blocks)

    @cached_property
    def line_starts(self) -> NDArray[np.int64]:
        """The index in `values` of each line's first number, followed by the length of `values`."""
        widths = np.fromiter(map(len, map(str.split, io.StringIO(self.text))), np.int64)
        return np.r_[0, np.cumsum(widths[widths > 0])]

    def body(self, count: int, noun: str) -> NDArray[np.int64]:
        """Return the `line_starts` below the header, of which there must be `count`."""
        starts = self.line_starts[1:]
        if len(starts) <= count:
            raise self.cut_off(f"{noun} {len(starts)} of {count}")
        if len(starts) > count + 1:
            raise InputError(
                f"line {self.line(starts[count])}: the header announces only {count} {noun}s"
            )
        return starts

    def line(self, index: int) -> int:
        """Return the number of the line that `values[index]` stands on."""
        token = next(itertools.islice(_TOKEN.finditer(self.text), index, None))
        return line_at(self.text, token.start())

    def cut_off(self, where: str) -> InputError:
        last = line_at(self.text, len(self.text.rstrip()))
        return InputError(f"line {last}: the file ends in {where}; it seems to be truncated")

    def lists(
        self,
        firsts: NDArray[np.int64],
        lengths: NDArray[np.int64],
        members: range,
        nouns: tuple[str, str],
    ) -> sparse.csr_array:
        """Read lists of numbers as a sparse matrix, with a row for each list.

        List k has `lengths[k]` numbers from `values[firsts[k]]` on, all within the range `members`.
        `nouns` are the words for a list and a member in an error.
        """
        check_size(nonzeros=lengths.sum())
        edges = np.zeros(len(self.values) + 1, np.int8)
        edges[firsts[lengths > 0]] = 1
        edges[(firsts + lengths)[lengths > 0]] -= 1
        is_member = np.cumsum(edges[:-1], dtype=np.int8).view(bool)
        listed, (owner, member) = self.values[is_member], nouns
        wrong = ~((listed >= members.start) & (listed < members.stop)) | (listed != listed.round())
        if wrong.any():
            bad = int(wrong.argmax())
            at = int(np.flatnonzero(is_member)[bad])
            raise InputError(
                f"line {self.line(at)}: {owner} {np.searchsorted(firsts, at, 'right')} lists "
                f"{member} {plain_number(listed[bad])}, but {member}s go from {members.start} "
                f"to {members.stop - 1}"
            )
        starts = np.r_[0, np.cumsum(lengths)].astype(np.int32)
        entries = (np.ones(len(listed), bool), listed.astype(np.int32) - members.start, starts)
        return sparse.csr_array(entries, (len(firsts), len(members)))

    def _parse(self, start: int, end: int) -> NDArray[np.float64]:
        block = self.text[start:end]
        try:
            if "_" not in block:  # Python would read 1_0 as ten
                return np.array(block.split(), np.float64)
        except ValueError:
            pass
        lines = enumerate(block.split("\n"), line_at(self.text, start))
        return np.array([parse_number(token, k) for k, line in lines for token in line.split()])


def _without_notes(text: str) -> str:
    """Blank the comments and the titles above the header, keeping every line's number."""
    if any(character in text for character in "#%/"):
        text = COMMENT.sub("", text)
    return titles.without(text, START).replace(";", " ") if START.search(text) else ""
