import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ssbio_abm as ssb

literals = st.sampled_from([1, 2, 3, 4, -1, -2, -3, -4])
formulas = st.lists(st.lists(literals, min_size=1, max_size=4), min_size=1, max_size=5)


def exit_of(clauses, assignment):
    return sum(2**k for k, clause in enumerate(clauses) if set(clause) & set(assignment))


@pytest.mark.parametrize(
    ("clauses", "heights", "ideal", "erring"),
    [
        ([[1, 2, -3], [-1, 2, 3], [-1, -2, -3]], (6, 4, 5), 0.625, 0.593701278356),
        ([[1, 2], [-1, 2], [1, -2], [-1, -2]], (10, 12), 0, 0.017709836135),
        ([[1, 2, 3], [-1, 2], [-2, 3], [-3, -1], [1, -2, -3]], (17, 20, 24), 0.125, 0.123172318176),
    ],
)
def test_the_target_exit_has_the_reference_probability(clauses, heights, ideal, erring):
    formula = ssb.Satisfiability(clauses)
    assert formula.grid().values == heights
    assert ssb.exit_probabilities(formula.grid())[formula.target] == ideal
    chances = ssb.exit_probabilities(formula.grid(pass_error=0.01))
    assert chances[formula.target] == pytest.approx(erring, abs=1e-12)


@given(formulas)
def test_each_exit_gets_the_share_of_assignments_that_satisfy_its_clauses(clauses):
    grid = ssb.Satisfiability(clauses, variables=4).grid()
    exits = [exit_of(clauses, a) for a in itertools.product(*((v, -v) for v in range(1, 5)))]
    shares = np.bincount(exits, minlength=grid.total + 1) / 16
    assert ssb.exit_probabilities(grid).tolist() == shares.tolist()
    assert grid.valid_exits().tolist() == (shares > 0).tolist()


@given(formulas)
def test_a_path_without_an_error_decodes_to_an_assignment_of_its_exit(clauses):
    formula = ssb.Satisfiability(clauses, variables=4)
    run = ssb.simulate(formula.grid(pass_error=0.01, loss=0.005), 20, seed=1, engine="fast")
    for path in run.paths:
        if path.exit is not None and not path.errors:
            assert [abs(literal) for literal in path.subset] == [1, 2, 3, 4]
            assert exit_of(clauses, path.subset) == path.exit
            assert formula.check(path.subset) == (path.exit == formula.target)


@given(formulas)
def test_the_census_counts_the_roles_that_the_rows_have(clauses):
    layout = ssb.Satisfiability(clauses).grid().layout
    roles = np.concatenate([layout.whole_row(row) for row in range(layout.total)])
    assert list(layout.census().values()) == np.bincount(roles, minlength=6).tolist()


def test_a_check_can_fail():
    formula = ssb.Satisfiability([[1, 2], [-1]])
    assert formula.check([-1, 2]) and formula.check(formula.decode([-1, 2]))
    assert not any(map(formula.check, ([1, 2], [-1, -2], [1, -1], [], {1: True, 2: True})))


def test_a_path_is_told_in_the_words_of_the_formula():
    grid = ssb.Satisfiability([[1], [-1, 3]]).grid()
    design = grid.layout.design
    assert (str(design), design.labels()) == ("Formula of 2 clauses in 3 variables", ["x1", "x3"])
    told = str(ssb.audit_path([(0, 0), (1, 0), (2, 1), (3, 2), (4, 3)], grid))
    assert "It chose the assignment 1 -2 3, which satisfies every clause." in told
    assert ssb.audit_path([(0, 0), (1, 0), (2, 0)], grid).subset == (-2,)


@pytest.mark.parametrize(
    ("clauses", "variables", "words"),
    [
        ([], None, "needs a clause"),
        ([[]], 3, "needs a clause"),
        ([1, 2], None, "lists of numbers"),
        ([[1, 0]], None, "holds 0"),
        ([[1.5]], None, "holds 1.5"),
        (["12"], None, "holds '1'"),
        ([[1, -4]], 3, "variable 4"),
        ([[10**9]], None, "limit is 10,000"),
        ([[1]] * 22, None, "just pass, and the limit is 2,500,000"),
        ([[1]] * 69, None, "69 clauses, and the limit is 24"),
        ([[1, 2, 3]] * 24, None, "rows, and the limit is 30,000,000"),
    ],
)
def test_bad_formulas_are_refused(clauses, variables, words):
    with pytest.raises(ssb.InputError, match=words):
        ssb.Satisfiability(clauses, variables)
