"""Graphs, as dominating sets."""

import networkx as nx
import pytest

import jaxbaoa as jb
from tests.helpers import optimum, read
from tests.io.helpers import trusted


@pytest.mark.parametrize(
    "text",
    ["1 2\n2 3\n", "# a path\n0\t1\n1\t2\n", "source,target\na,b\nb,c\n", "a b {}\nb c {}\n"],
)
def test_edge_lists(text):
    problem = read(text, "edges", strict=True)
    assert problem.matrix.toarray().tolist() == [[1, 1, 0], [1, 1, 1], [0, 1, 1]]


def test_doubtful_edge_lists():
    for text in ("1 2\n2 3\n3 4\n", "source,target\na,b\nb,c\n"):
        with pytest.raises(jb.InputError, match="use format='edges'"):
            read(text)
    assert "numbers" in read("a,b,2.5\nb,c,40\n", "edges").warnings[0]
    assert "header=True" in read("town,neighbour\na,b\nb,c\n", "edges").warnings[0]
    with pytest.raises(jb.InputError, match="may count the vertices and edges"):
        read("3 2\n1 2\n2 3\n", "edges")
    assert trusted("3 2\n1 2\n2 3\n", "edges", header=True) == 1


def test_dimacs():
    text = "comment here\np edge 3 2\ne 1 2\ne 2 3\n"
    for format in (None, "edges"):
        with pytest.raises(jb.InputError, match="format='gr'"):
            read(text, format)
    assert [trusted(text, format) for format in ("gr", "hgr")] == [1, 1]
    assert trusted(text + "n 1 2\nn 2 9\nn 3 4\n", "gr") == 6
    with pytest.raises(jb.InputError, match="format='edges'"):
        read("1 2\n2 3\n", "gr")


def test_networkx():
    graph = nx.path_graph(3)
    assert optimum(jb.load(graph, "edges", strict=True)) == 1
    with pytest.raises(jb.InputError, match='format="edges"'):
        jb.load(graph)
    graph.add_node("apart")
    nx.set_node_attributes(graph, {0: 2, 1: 9, 2: 4, "apart": 1}, "weight")
    assert optimum(jb.load(graph, "edges")) == 7
    assert optimum(jb.load(nx.DiGraph([(0, 1), (2, 1)]), "edges")) == 2
    assert optimum(jb.load(nx.path_graph(2), "edges")) == 1
    weighted = nx.Graph([(0, 1, {"weight": 3}), (1, 2, {"weight": 40})])
    assert "weights, such as 3" in jb.load(weighted, "edges").warnings[0]


def test_a_vertex_of_a_dimacs_graph_with_no_weight_costs_1():
    graph = "p edge 3 2\nn 2 7\n{}e 1 2\ne 2 3\n"
    assert read(graph.format(""), "gr").costs.tolist() == [1, 7, 1]
    for line in ("n 2 8\n", "n 4 1\n", "n 0 1\n"):
        with pytest.raises(jb.InputError, match="one weight for each"):
            read(graph.format(line), "gr")


@pytest.mark.parametrize("header", [",source,target", ",0,1"])
def test_an_index_is_no_end_of_an_edge(header):
    problem = read(f"{header}\n0,a,b\n1,b,c\n", "edges", strict=True)
    assert problem.fingerprint == read("a,b\nb,c\n", "edges").fingerprint
