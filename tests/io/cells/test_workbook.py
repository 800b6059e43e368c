import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font

import jaxbaoa as jb
from tests.helpers import read
from tests.io.helpers import COSTS, MARKS, TREES, saved, trusted

PLAIN = [["element", *TREES], *([e, *(x or None for x in MARKS.loc[e])] for e in MARKS.index)]
PRICED = [*PLAIN, ["cost", *COSTS.values()]]


def workbook(rows, change=lambda sheet: None, **others):
    book = openpyxl.Workbook()
    for sheet, own in [
        (book.active, rows),
        *((book.create_sheet(n), r) for n, r in others.items()),
    ]:
        for row in own:
            sheet.append(row)
    change(book.active)
    return saved(book.save)


def rewritten(data, *replacements):
    """A workbook with other XML, as another program would have written it."""
    old = zipfile.ZipFile(io.BytesIO(data))

    def write(file):
        with zipfile.ZipFile(file, "w") as new:
            for name in old.namelist():
                part = old.read(name)
                for before, after in replacements:
                    part = re.sub(before, after, part)
                new.writestr(name, part)

    return saved(write)


def test_several_tables():
    def write(file):
        with pd.ExcelWriter(file) as book:
            MARKS.T.assign(cost=COSTS).to_excel(book, sheet_name="priced")
            MARKS.to_excel(book, sheet_name="plain", startrow=2, startcol=1)

    data = saved(write)
    with pytest.raises(jb.InputError, match="sheet="):
        read(data)
    assert [trusted(data, sheet="priced"), trusted(data, sheet=2, cost_column="none")] == [9, 2]


def test_hidden_sheets_and_sheets_of_notes():
    def hide(sheet):
        sheet.parent["Lists"].sheet_state = "hidden"

    data = workbook(PRICED, hide, Lists=[["x", "y"]], About=[["Made in May"]])
    assert trusted(data) == 9
    assert read(data).reading.endswith("skipped sheet 'Lists', sheet 'About'")


def test_costs_on_a_second_sheet():
    data = workbook(PLAIN, Rents=[["set", "cost"], *COSTS.items()])
    with pytest.raises(jb.InputError, match="costs="):
        read(data)
    assert "costs='Rents'" in read(data, sheet=1).warnings[0]
    assert trusted(data, costs="rents") == 9
    with pytest.raises(jb.InputError, match="nor one of the sheets"):
        read(data, sheet=1, costs="Prices")


def test_a_hidden_row_of_the_costs():
    def hide(sheet):
        sheet.parent["Rents"].row_dimensions[2].hidden = True

    data = workbook(PLAIN, hide, Rents=[["set", "cost"], *COSTS.items()])
    [warning] = read(data, costs="Rents").warnings
    assert warning.startswith("in sheet 'Rents', row 2, which has 'ash', is hidden")
    assert trusted(data, costs="Rents", literal=True) == 9


def test_titles_and_notes_around_the_table():
    def decorate(sheet):
        sheet["A1"], sheet["C3"], sheet["J5"], sheet["A14"] = "Study", "Depots", "see map", "draft"
        for cells in ("A1:G1", "C3:G3", "J5:L9"):
            sheet.merge_cells(cells)

    assert trusted(workbook([[], [], [], *([None, *row] for row in PRICED)], decorate)) == 9


def test_merged_cells_hold_their_value_throughout():
    rows = [["element", "ash", "elm"], ["a", "x", "x"], ["b"], ["c", None, "x"], ["cost", 1, 2]]
    assert trusted(workbook(rows, lambda sheet: sheet.merge_cells("B2:B4"))) == 1
    pairs = [(name, element, COSTS[name]) for name, own in TREES.items() for element in own]
    frame = pd.DataFrame(pairs, columns=["set", "element", "cost"]).set_index(["set", "element"])
    assert trusted(saved(frame.to_excel)) == 9


def test_formulas():
    data = workbook([["set", "elements", "cost"], ["ash", "a;b", "=7*1"], ["elm", "a", 3]])
    zero, seven = ((rb"</f><v ?/?>(</v>)?", b"</f><v>%d</v>" % value) for value in (0, 7))
    for uncomputed in (data, rewritten(data, zero)):
        with pytest.raises(jb.InputError, match="C2 was never computed"):
            read(uncomputed)
    assert trusted(rewritten(data, seven)) == 7
    assert trusted(rewritten(data, zero, (b'fullCalcOnLoad="1"', b""))) == 0


def test_a_total_or_a_note_may_lack_its_value():
    rows = [["set", "element", None, "#REF!"], ["ash", "a"], ["ash", "b"], ["elm", "b"]]
    assert trusted(workbook([*rows, ["Total", "=SUBTOTAL(103,B2:B4)"]])) == 1


def test_excels_carriage_return():
    rows = [["set", "elements"], ["ash", "a_x000D_\nb"], ["elm", "b_x000D_"], ["fir", "b\na"]]
    assert read(workbook(rows), strict=True).row_names == ("a", "b")


@pytest.mark.parametrize(("side", "key"), [("row_dimensions", 3), ("column_dimensions", "C")])
def test_hidden_cells(side, key):
    data = workbook(PRICED, lambda sheet: setattr(getattr(sheet, side)[key], "hidden", True))
    assert "3, which has 'b" in read(data).warnings[0]
    assert read(data, skip="b" if key == 3 else "birch").warnings == []
    assert trusted(data, literal=True) == 9


def test_a_value_that_is_struck_through():
    def strike(place):
        return lambda sheet: setattr(sheet[place], "font", Font(strike=True))

    data = workbook(PRICED, strike("A3"))
    assert "cell A3, which has 'b', is struck through" in read(data).warnings[0]
    for name in ("b", "ash"):  # its line, or its column
        assert read(workbook(PRICED, strike("B3")), skip=name).warnings == []
    assert trusted(data, literal=True) == trusted(workbook(PRICED, strike("Z3"))) == 9


@pytest.mark.parametrize("title", [["Draft"], ["Draft", "of May"]])
def test_a_skipped_title_settles_nothing_about_its_column(title):
    def mark(sheet):
        sheet["A4"].font, sheet.column_dimensions["A"].hidden = Font(strike=True), True

    hidden, struck = read(workbook([title, *PRICED], mark), skip="Draft").warnings
    assert hidden.startswith("column 1, which has 'element', is hidden")
    assert struck.startswith("cell A4, which has 'b', is struck through")


@pytest.mark.parametrize(
    ("other", "doubt"),
    [
        ("#,##0.00 [$€-407]", None),
        ("[$-409]0.00", None),
        ("[$$-409]0.00", "cell C2 is in € and cell C3 is in $"),
        ('"£"0', "cell C3 is in £"),
    ],
)
def test_currencies_that_only_the_number_formats_show(other, doubt):
    def dress(sheet):
        sheet["C2"].number_format, sheet["C3"].number_format = '0 "€"', other

    problem = read(workbook([["set", "element", "cost"], ["ash", "a", 3], ["elm", "a", 4]], dress))
    assert [doubt in warning for warning in problem.warnings] == [True] * bool(doubt)
