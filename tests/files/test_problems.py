import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import write

import ssbio_abm as ssb
from ssbio_abm.files.disk import read_bytes
from ssbio_abm.files.problems import cover_readers

COVERS = """c two problems\r
p excov 4\r
u 1 2 3 4 0\r
s 1 2 0\r
s 1 0\r
\r
s 1 3 0\r
s 4 0\r
\r
p ec 6\r
s 1 3\r
s 2 4\r
1 2 4\r
"""


def test_exact_covers_in_both_dialects():
    first, second = ssb.read_exact_covers(write("covers.txt", COVERS))
    assert (first.masks, second.masks) == ((3, 1, 5, 8), (5, 10, 11))
    assert (second.universe, second.target) == ((1, 2, 3, 4, 5, 6), 63)


@pytest.mark.parametrize("number", [2, 3])
@pytest.mark.parametrize("universe", ["", "u 4 5 6 0\n"])
def test_excov_counts_the_subsets_or_the_elements(number, universe):
    text = f"p excov {number}\n{universe}s 4 5 0\ns 6 0"
    assert ssb.read_exact_covers(write("cover.txt", text))[0].universe == (4, 5, 6)


@pytest.mark.parametrize(
    ("reader", "text", "words", "shown"),
    [
        (ssb.read_exact_covers, "p excov 5\n1 2\n3", "N is 5, but 2 subsets", "[1, 2, 3])"),
        (ssb.read_exact_covers, "p ec 2\n1 2\n4", "a subset holds 4", "[1, 2, 4])"),
        (ssb.read_sets, "2 5 9 0\r\n\r\n2 3".encode("utf-16"), "line 3", "[[2, 5, 9], [2, 3]]"),
        (ssb.read_formulas, "p cnf 2 3\n1 0 2 0", "given as 3, but 2 follow", "[[1], [2]]"),
        (ssb.read_formulas, "p cnf 2 1\n1 0 2 0", "given as 1, but 2 follow", "[[1], [2]]"),
        (ssb.read_formulas, "p cnf 2 1\n1 -3 0", "variable 3 of 2", "variables=3"),
        (
            ssb.read_network,
            "4\nx in [0]\n[x,y] in [[1,2]]",
            r"line 3: .*\(1, 2\)",
            "SubsetSum([4])",
        ),
    ],
)
def test_what_may_be_a_slip_is_read_with_a_warning(reader, text, words, shown):
    with pytest.warns(ssb.SsbioWarning, match=words):
        assert shown in repr(reader(write("problems.txt", text)))


def test_a_bad_problem_leaves_the_others_readable():
    first, second = cover_readers(write("covers.txt", "p ec 2\n1 x\np ec 2\n1 2"))
    assert second().masks == (3,)
    with pytest.raises(ssb.FileError, match="line 2"):
        first()


@given(
    st.lists(
        st.lists(st.sampled_from([1, -1, 2, -3, 12]), min_size=1, unique=True),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from(["", " 0", " 0\n0\n", " 0\n%\n0\n\n", " 0 %", "\n%\nanything"]),
    st.randoms(),
)
def test_dimacs_is_read_however_its_lines_are_broken(clauses, ending, random):
    words = [word for clause in clauses for word in (*clause, 0)][:-1]
    gaps = [" ", "\t", "\n", "  \r\n", "\nc 1 2 0\n", "\nc---\n\n"]
    body = "".join(f"{random.choice(gaps)}{word}" for word in words)
    text = f"c a formula\np  cnf 12  {len(clauses)} \n{body}{ending}"
    (formula,) = ssb.read_formulas(write("formula.cnf", text))
    assert (formula.clauses, formula.variables) == (tuple(map(tuple, clauses)), 12)


def test_an_empty_clause_counts_if_it_is_declared():
    first, second = ssb.read_formulas(write("two.cnf", "p cnf 1 2\n1 0\n0\n%\n0\np cnf 1 1\n-1 0"))
    assert (first.clauses, second.clauses) == (((1,), ()), ((-1,),))


@given(
    st.integers(1, 7),
    st.lists(st.integers(0, 8)),
    st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8)).map(lambda p: sorted(p)[::-1])),
)
def test_a_network_gives_the_exits_of_a_walk_by_its_rules(depth, splits, resets):
    chances = {(0, 0): 1.0}  # by column and heading
    for row in range(depth):
        below = {}
        for (column, heading), chance in chances.items():
            turns = [0] if [row, column] in resets else [0, 1] if row in splits else [heading]
            for turn in turns:
                below[column + turn, turn] = below.get((column + turn, turn), 0) + chance / len(
                    turns
                )
        chances = below
    expected = np.bincount([c for c, _ in chances], list(chances.values()), depth + 1)
    rows = ", ".join(f"{row // 2} + {row - row // 2}" for row in splits)
    design = ssb.read_network(write("gn.txt", f"1+{depth - 1}\nx in [{rows}]\n[x,y] in {resets}\n"))
    assert ssb.exit_probabilities(ssb.Grid(design)).tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [
        (ssb.read_sets, "", "no set"),
        (ssb.read_sets, "2 0 5 0", "line 1: .*0 only at its end"),
        (ssb.read_sets, "2 0\n2.5 0", "line 2"),
        (ssb.read_sets, "p ec 2\n1 2", "line 1: .*ssbio cover"),
        (ssb.read_exact_covers, "c nothing", "no problem"),
        (ssb.read_exact_covers, "s 1 0", "line 1: a problem must start"),
        (ssb.read_exact_covers, "p cnf 3 2", "line 1: .*ssbio sat"),
        (ssb.read_exact_covers, "p excov 1\nu 1 0\ns 2 0", "line 1: .*not in the universe"),
        (ssb.read_exact_covers, "p excov 1\nu 1 0\nu 2 0", "line 3"),
        (ssb.read_exact_covers, "p excov 0", "needs subsets"),
        (ssb.read_exact_covers, "p ec 3\n1 4", "line 1: .*a subset holds 4"),
        (ssb.read_exact_covers, "p ec 1000000000000\n1", "the limit is 24"),
        (ssb.read_formulas, "1 2 0", "line 1: a problem must start"),
        (ssb.read_formulas, "p cnf 3\n1 0", "line 1: a problem must start"),
        (ssb.read_formulas, "p ec 3\n1 0", "ssbio cover"),
        (ssb.read_formulas, "p cnf 2 2\n1 2\n-1 -2\n", "end each clause with 0"),
        (ssb.read_formulas, "p cnf 2 1\n\n1 x2 0", "line 3: 'x2'"),
        (ssb.read_formulas, "p cnf 15 69\n", "69 clauses, and the limit is 24"),
        (ssb.read_network, "7", "needs its depth"),
        (ssb.read_network, "0\nx in [0]", "line 1: the depth"),
        (ssb.read_network, "3 4\nx in [0]", "line 1"),
        (ssb.read_network, "2**3\nx in [0]", "line 1"),
        (ssb.read_network, "7\nx in [0 3]", "line 2"),
        (ssb.read_network, "7\n\nx in range(3)", "line 3"),
        (ssb.read_network, "7\nx in [0] or open('made', 'w')", "line 2"),
        (ssb.read_network, "7\ny in [0]", "line 2"),
        (ssb.read_network, "7\nx in [0]\n[y,x] in [[1,1]]", "line 3"),
        (ssb.read_network, "7\nx in [0]\n[x,y] in [[1,1,1]]", "line 3"),
        (ssb.read_network, "7\nx in [0]\n[x,y] in []\nx in [1]", "line 4"),
    ],
)
def test_bad_files_are_refused(reader, text, words):
    with pytest.raises(ssb.InputError, match=words):
        reader(write("problems.txt", text))


def test_a_gzipped_file_is_read_and_limited_by_what_it_unpacks_to():
    packed = gzip.compress(b"p cnf 2 1\n1 -2 0\n" + b"c padding\n" * 500)
    assert ssb.read_formulas(write("f.cnf.gz", packed))[0].clauses == ((1, -2),)
    with pytest.raises(ssb.LimitError, match="bytes"):
        read_bytes("f.cnf.gz", limit=1000)
    with pytest.raises(ssb.FileError, match="gzip"):
        ssb.read_formulas(write("f.cnf.gz", packed[:-9]))


def test_a_header_that_understates_its_file_is_refused_at_the_first_clause_too_many():
    with pytest.raises(ssb.LimitError, match="line 27:"):
        ssb.read_formulas(write("f.cnf", "c big\np cnf 3 2\n" + "1 -2 0\n" * 30 + "never read\n"))


def test_so_is_a_clause_that_never_ends():
    with pytest.raises(ssb.FileError, match="line 3337:"):
        ssb.read_formulas(write("f.cnf", "p cnf 3 2\n" + "1 -2 3\n" * 4000 + "never read\n"))


def test_an_element_that_only_the_header_gives_is_named_as_the_reason():
    with pytest.warns(ssb.SsbioWarning, match="'p ec 4'"):
        ssb.read_exact_covers(write("c.txt", "p ec 4\ns 1 2\ns 3\n"))


def test_knuths_dlx_input():
    text = "| items named like BNVerify's tags\np c s u 1\n\np s\n| a comment\nc u 1\nc\n"
    (problem,) = ssb.read_exact_covers(write("cover.dlx", text))
    assert (problem.universe, problem.masks) == (("p", "c", "s", "u", "1"), (5, 26, 2))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a b | x\na x\nb\n", "secondary items"),
        ("a b x\na x:red\nb\n", "colours"),
        ("2|a b\na\nb\n", "multiplicities"),
        ("a b\na z\n", "line 2"),
        ("1 2 0\n1 0\n2 0\n", "p excov"),
    ],
)
def test_dlx_input_that_no_chip_solves_is_refused(text, words):
    with pytest.raises(ssb.FileError, match=words):
        ssb.read_exact_covers(write("cover.dlx", text))
