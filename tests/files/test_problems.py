import pytest
from support import write

import ssbio_abm as ssb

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
    with pytest.warns(ssb.SsbioWarning, match="line 10: N is 6, but 3 subsets follow") as caught:
        first, second = ssb.read_exact_covers(write("covers.txt", COVERS))
    assert len(caught) == 1
    assert (first.masks, second.masks, second.target) == ((3, 1, 5, 8), (5, 10, 11), 15)


def test_a_set_with_no_closing_zero_gets_a_warning():
    with pytest.warns(ssb.SsbioWarning, match="line 3"):
        assert ssb.read_sets(write("sets.txt", "2 5 9 0\r\n\r\n2 3".encode("utf-16"))) == [
            [2, 5, 9],
            [2, 3],
        ]


@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [
        (ssb.read_sets, "", "no set"),
        (ssb.read_sets, "2 0 5 0", "line 1: .*0 only at its end"),
        (ssb.read_sets, "2 0\n2.5 0", "line 2"),
        (ssb.read_exact_covers, "c nothing", "no problem"),
        (ssb.read_exact_covers, "s 1 0", "line 1: a problem must start"),
        (ssb.read_exact_covers, "p cnf 3 2", "line 1"),
        (ssb.read_exact_covers, "p excov 1\nu 1 0\ns 2 0", "line 1: .*not in the universe"),
        (ssb.read_exact_covers, "p excov 1\nu 1 0\nu 2 0", "line 3"),
        (ssb.read_exact_covers, "p excov 0", "needs subsets"),
    ],
)
def test_bad_files_are_refused(reader, text, words):
    with pytest.raises(ssb.InputError, match=words):
        reader(write("problems.txt", text))
