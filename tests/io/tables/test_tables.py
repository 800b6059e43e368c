"""Pairs, lists and matrices."""

import pandas as pd
import pytest

import jaxbaoa as jb
from tests.helpers import ROOT, optimum, read
from tests.io.helpers import sample, trusted


def test_a_comma_in_one_element():
    problem = read('set,element\na,"Paris, TX"\nb,"Austin, TX"\n')
    assert problem.row_names == ("Paris, TX", "Austin, TX")


def test_options_name_the_columns():
    text = "town,rent,depot,phone\nx,2,a,555\ny,2,a,555\ny,3,b,556\n"
    with pytest.raises(jb.InputError, match="set_column="):
        read(text)
    for hints in ("depot", "Town", "rent"), (3, 1, 2):
        names = dict(zip(("set_column", "element_column", "cost_column"), hints, strict=True))
        problem = read(text, header=True, **names)
        assert (problem.column_names, problem.costs.tolist()) == (("a", "b"), [2, 3])
    with pytest.raises(jb.InputError, match=r"sheet=\S+ has no meaning"):
        read(sample("rows.txt"), sheet=1)


def test_names_last_or_beside_notes():
    frame = pd.read_csv(ROOT / "instances" / "depots-matrix.csv")
    assert optimum(read(frame[[*frame.columns[1:], frame.columns[0]]].to_csv(index=False))) == 8.5
    notes = ["", "ask again", *[""] * (len(frame) - 2)]
    assert optimum(read(frame.assign(notes=notes).to_csv(index=False))) == 8.5


def test_names_that_are_usual_words():
    assert read(",set,b\nx,1,0\ny,1,1\ncost,2,3\n").column_names == ("set", "b")
    assert read("a,set\na,y\nb,set\n").row_names == ("set", "y")


@pytest.mark.parametrize(
    "text",
    [
        "Member,Skills,Cost\nash,sql;java,5\nelm,sql,1\nfir,java,2\n",
        'Item,Features,Price\nash,"a, b",5\nelm,a,1\nfir,b,2\n',
        "Member,Skills,Cost\nash,sql java,5\nelm,sql,1\nfir,java,2\n",
        "set\t\telements\tcost\nash\t\ta;b\t5\nelm\t\ta\t1\nfir\t\tb\t2\n",
        "Name,Covers,Cost\nash,a;b,5\nelm,a,1\nfir,b,2\n",
        "Covers,Name,Cost\na|b,ash,5\na,elm,1\nb,fir,2\n",
        "set,elements,Annual cost\nash,a;b,5\nelm,a,1\nfir,b,2\n",
        "set,elements,cost centre,cost\nash,a;b,north,5\nelm,a,west,1\nfir,b,west,2\n",
        'set,elements,cost\nash,"a, b",5\nelm,a; c,1\nfir,b; c,2\noak,a|b|c,9\n',
        "set,element,cost\nash,a,5\n,b,\nelm,a,1\nfir,b,2\n",
        "set,element,cost\nMu\u0308hle,a,3\nM\u00fchle,b,3\nelm,a,1\n",
        *(
            f"set,elements,cost\nash,a;b,3\nelm,a,1\noak,{x},5\n"
            for x in ("None", "-", "character(0)")
        ),
        *(
            f"element,ash,elm,fir\na,1,1,0\nb,1,0,1\n{x},5,1,2\n"
            for x in ("Fixed cost", "Rent (EUR)")
        ),
        "depot,a,b,cost per year\nash,1,1,$5\nelm,1,0,$1\nfir,0,1,$2\n",
        "element,ash,,elm,fir\na,1,,1,0\nb,1,,0,1\ncost,5,,1,2\n",
        *(
            f"element,ash,elm,fir\na,{yes},{yes},{no}\nb,{yes},{no},{yes}\ncost,5,1,2\n"
            for yes, no in ["YN", "yn", "TF", "✓✗", "1-", "x-", "x0", "✅❌", "●○"]
        ),
        "True,False,False\nFalse,True,False\nFalse,False,True\n",
    ],
)
def test_ordinary_tables(text):
    assert trusted(text) == 3


@pytest.mark.parametrize("separator", [";", ", ", "|"])
def test_each_element_with_a_list_of_its_sets(separator):
    text = 'Requirement,Tests\nr1,"t1;t2"\nr2,"t1;t3"\nr3,t1\n'.replace(";", separator)
    assert trusted(text, set_column="Tests", element_column="Requirement") == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",site_1,site_2\ntown_1,2.5,9.1\ntown_2,3.2,8.8\n", "give a radius"),
        ("town,site 1,site 2,site 3\na,12,4,7\nb,3,28,9\n", "give a radius"),
        ("set,1,2,3\nash,4,,7\nelm,3,2,9\n", "give a radius"),
        ("Item,Suppliers\na,ash;elm\nb,elm;fir\n", "set_column=..."),
        ("set,element\nash,a\n,b\nash,c\n", "line 3 needs a set"),
        ("element,set\na,ash\nb,\nc,elm\n", "line 3 needs a set"),
        ("sets,element\nash;elm,a\n,b\nelm,c\n", "no column covers row 'b'"),
        ("set,element\nash,1\nelm,2\n,2\n", "line 4 needs a set"),
    ],
)
def test_the_real_cause_is_blamed(text, message):
    with pytest.raises(jb.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "doubt", "settled", "cost"),
    [
        ("element,weight,ash,elm\na,120,1,1\nb,80,1,0\n", "sets='down'", {"skip": "weight"}, 1),
        ("set,element\nash,empty string\nelm,null\n", "as no element", {"literal": True}, 2),
        ("town,weight,ash,elm\na,120,1,1\nb,80,1,0\n", "sets='down'", {"sets": "down"}, 120),
        ("set,a,b,Built\nash,1,1,yes\nelm,1,0,no\n", "'Built' has 'yes'", {"skip": "Built"}, 1),
        (
            "set,a,b,cost,Built\nash,1,1,5,1\nelm,1,1,2,0\n",
            "beyond the costs",
            {"skip": "Built"},
            2,
        ),
        ("element,ash,elm\na,x,\nb,x,x\nBuilt,no,yes\n", "line 4 has 'no'", {"skip": "Built"}, 1),
        ("element,ash,elm\na,✓,x\nb,x,✓\n", "'x' is read as yes", {"literal": True}, 1),
        ("element,ash,elm\na,○,×\nb,×,○\n", "'×' is read as yes", {"literal": True}, 2),
        ("set,site 1,site 2\nash,9,4\nelm,3,\n", "give a radius", {"format": "lists"}, 2),
    ],
)
def test_doubtful_tables(text, doubt, settled, cost):
    assert doubt in read(text).warnings[0]
    assert trusted(text, **settled) == cost


def test_gene_sets(tmp_path):
    text = "ash\t{0}\tA\tB\tC\nelm\t{0}\tA\tB\nfir\t{0}\tB\tC\t\n"
    assert [trusted(text.format(x)) for x in ("https://example.org/a", "na", "")] == [1] * 3
    assert (
        "format='gmt'" in read("ash\tmine\tA\tB\tC\nelm\tours\tA\tB\nfir\tnew\tB\tC\n").warnings[0]
    )
    (tmp_path / "own.gmt").write_text(text.format('a "set" of ours'))
    assert jb.load(tmp_path / "own.gmt").row_names == ("A", "B", "C")
