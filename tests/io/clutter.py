"""Clean tables of random problems, and the clutter that people add to them."""

import csv
import io
import random
from dataclasses import dataclass

import openpyxl
import pandas as pd

from tests.io.helpers import saved

TREES = ["ash", "birch", "cedar", "elm", "fir", "oak", "pine", "yew"]
TOWNS = ["Avon", "Bath", "Cork", "Derry", "Ely", "Fife", "Goole", "Hull", "Ilkley"]
NOTES = ["Source: survey of 2026", "* checked in May", "Prices exclude tax and delivery.", "draft"]
NOTES += ["Note: see the map, page 4", "1 = within reach", "TODO", "Last changed on 3 May 2026"]


@dataclass
class Grid:
    """A table's cells, header first, and the problem that they mean."""

    layout: str
    rows: list
    sets: dict
    costs: dict

    @property
    def body(self):
        return [row for row in self.rows[1:] if row[0] != "cost"]

    def add_column(self, title, cell_of):
        self.rows = [[*self.rows[0], title], *([*row, cell_of(row)] for row in self.rows[1:])]


def clean(rng):
    n, m = rng.randint(3, 8), rng.randint(4, 9)
    names = rng.choice([TREES, [f"site {j}" for j in range(1, 9)]])[:n]
    elements = rng.choice([TOWNS, TOWNS, list("abcdefghi"), list("123456789")])[:m]
    sets = {name: sorted(rng.sample(elements, rng.randint(1, m - 1))) for name in names}
    for element in elements:  # so that each has two sets to choose from
        for name in rng.sample(names, 2):
            sets[name] = sorted({*sets[name], element})
    costs = {name: rng.choice([rng.randint(2, 40), rng.randint(5, 99) / 2]) for name in names}
    costs = costs if rng.random() < 0.7 else {}
    priced = ["cost"] * bool(costs)

    def line(name, cells):
        return [name, *cells, *([f"{costs[name]:g}"] if costs else [])]

    layout = rng.choice(["pairs", "lists", "down", "across"])
    if layout == "pairs":
        rows = [["set", "element", *priced], *(line(s, [e]) for s in sets for e in sets[s])]
    elif layout == "lists":
        rows = [["set", "elements", *priced], *(line(s, [";".join(sets[s])]) for s in sets)]
    else:
        marks = {s: [str(int(e in sets[s])) for e in elements] for s in sets}
        corner = "set" if layout == "down" else "element"
        rows = [[corner, *elements, *priced], *(line(s, marks[s]) for s in sets)]
        rows = rows if layout == "down" else [list(column) for column in zip(*rows, strict=True)]
    return Grid(layout, rows, sets, costs)


def marks_of_another_style(grid, rng):
    styles = [("x", ""), ("Y", "N"), ("T", "F"), ("✓", "✗"), ("1", "-"), ("yes", "no"), ("y", "")]
    style = dict(zip("10", rng.choice(styles), strict=True))
    for row in _marked(grid):
        row[1 : _end(grid)] = [style.get(cell, cell) for cell in row[1 : _end(grid)]]


def numbers_in_place_of_marks(grid, rng):
    def number(cell):
        distance = rng.randint(2, 9) if cell == "1" else rng.randint(11, 99)
        return {"distances": f"{distance}", "fractions": f"{distance / 7:.2f}"}.get(
            kind, f"{distance}" if cell == "1" else ""
        )

    kind = rng.choice(["distances", "fractions", "counts"])
    for row in _marked(grid):
        row[1 : _end(grid)] = map(number, row[1 : _end(grid)])
    if _marked(grid) and rng.random() < 0.5:
        grid.rows[0][0] = ""


def mixed_separators(grid, rng):
    separators = [", ", ",", "; ", "|", "/", " / ", " and ", " & ", "+", " ", "\n"]
    for row in grid.body if grid.layout == "lists" else ():
        if rng.random() < 0.5:
            row[1] = row[1].replace(";", rng.choice(separators))


def empty_markers(grid, rng):
    if grid.layout in ("pairs", "lists"):
        words = ["none", "None", "-", "N/A", "NA", "null", "character(0)", "(none)", "?", "", "[]"]
        grid.rows.append(["larch", rng.choice(words), *["5"] * bool(grid.costs)])
        grid.sets["larch"] = []
        grid.costs |= {"larch": 5} if grid.costs else {}


def currency(grid, rng):
    written = rng.choice(["${:,.2f}", "{:,.2f} €", "EUR {:.0f}", "£{:,.0f}"])
    grid.costs = {name: 100 * cost for name, cost in grid.costs.items()}
    for row in grid.rows[1:] if grid.costs else ():
        if grid.layout != "across":
            row[-1] = written.format(grid.costs[row[0]])
        elif row[0] == "cost":
            row[1:] = [written.format(grid.costs[name]) for name in grid.rows[0][1:]]


def totals(grid, rng):
    def total(cells):
        numbers = [float(x) for x in cells if x.replace(".", "", 1).isdecimal()]
        counted = len([x for x in cells if x])
        return f"{rng.choice([sum(numbers) or counted] * 4 + [counted, rng.randint(2, 30)]):g}"

    label = rng.choice(["Total", "TOTAL", "Sum", "Grand total", "Count", "Totals:", "Average"])
    if _marked(grid) and rng.random() < 0.4:
        grid.add_column(label, lambda row: total(row[1 : _end(grid)]))
    else:
        columns = list(zip(*grid.body, strict=True))[1:]
        grid.rows.append([label, *(total(cells) * (rng.random() < 0.8) for cells in columns)])


def extra_columns(grid, rng):
    title, cells = rng.choice(
        [
            ("notes", ["", "", "ask again", "to be confirmed"]),
            ("region", ["north", "south", "west"]),
            ("km", ["2", "13.5", "40", "7"]),
            ("Existing", ["yes", "no"]),
            ("covered", ["Y", "N"]),
            ("link", [f"https://example.org/{k}" for k in range(9)]),
            ("updated", ["2026-01-05", "2026-03-17"]),
        ]
    )
    grid.add_column(title, lambda row: rng.choice(cells) * (row[0] != "cost"))


def side_notes(grid, rng):
    width = max(map(len, grid.rows)) + rng.randint(1, 2)
    for row in rng.sample(grid.rows, rng.randint(1, 2)):
        row += [""] * (width - len(row)) + [rng.choice(NOTES)]


def foot_notes(grid, rng):
    notes = [[rng.choice(NOTES)] for _ in range(rng.randint(1, 2))]
    gap = [[]] * rng.randint(0, 2)
    grid.rows += gap + (notes if not gap or rng.random() < 0.7 else [["Prepared by", "planning"]])


def margins(grid, rng):
    width = rng.randint(1, 2)
    grid.rows = [[""] * width + row for row in grid.rows]


def titles(grid, rng):
    lines = [["Depot study"], ["", "Candidates"], ["Exported", "2026-05-03"], ["Budget", "100"]]
    grid.rows = [*rng.sample(lines, rng.randint(1, 2)), *[[]] * rng.randint(0, 1), *grid.rows]


# In the order in which they are added, from the inside out.
CLUTTER = [marks_of_another_style, numbers_in_place_of_marks, mixed_separators, empty_markers]
CLUTTER += [currency, totals, extra_columns, side_notes, foot_notes, margins, titles]


def _marked(grid):
    return grid.body if grid.layout in ("down", "across") else []


def _end(grid):
    """Where the marks of a line end."""
    return -1 if grid.layout == "down" and grid.costs else None


def as_text(rows, delimiter, padded):
    width = max(map(len, rows)) * padded
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter).writerows(r + [""] * (width - len(r)) for r in rows)
    return io.BytesIO(file.getvalue().encode())


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        numeric = (cell.replace(".", "", 1).isdecimal() for cell in row)
        book.active.append(
            [float(x) if y else x or None for x, y in zip(row, numeric, strict=True)]
        )
    return io.BytesIO(saved(book.save))


def cluttered(seed):
    """A clean table with up to three pieces of clutter: the grid, their names, and the file."""
    rng = random.Random(seed)
    grid = clean(rng)
    chosen = rng.sample(CLUTTER, rng.choice([0, 1, 1, 1, 2, 2, 2, 3, 3, 3]))
    for add in sorted(chosen, key=CLUTTER.index):
        add(grid, rng)
    medium = rng.choice([*",,,,;;\t\t", "sheet", "frame"])
    if medium == "sheet":
        file = as_workbook(grid.rows)
    elif medium == "frame":
        file = pd.read_csv(as_text(grid.rows, ",", True), dtype=str, keep_default_na=False)
    else:
        file = as_text(grid.rows, medium, rng.random() < 0.5)
    return grid, [add.__name__ for add in chosen], file
