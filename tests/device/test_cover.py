import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ssbio_abm as ssb


@pytest.mark.parametrize(
    ("masks", "ideal", "erring"),
    [
        ([3, 1, 5, 8], 0, 0.0116153505),
        ([5, 10, 11, 7], 0.25, 0.0862212700),
        ([1, 2, 12, 3], 0.1875, 0.0731830578),
    ],
)
def test_the_target_exit_has_the_reference_probability(masks, ideal, erring):
    assert ssb.exit_probabilities(ssb.CoverGrid(masks))[15] == ideal
    assert ssb.exit_probabilities(ssb.CoverGrid(masks, 0.1))[15] == pytest.approx(erring, abs=1e-10)


@given(st.lists(st.sets(st.integers(1, 4), min_size=1), min_size=1, max_size=5))
def test_the_chip_answers_as_a_search_does(subsets):
    """At this confidence, one of the 60 examples is wrong for 1 seed in 15,000 at most."""
    picks = itertools.chain.from_iterable(
        itertools.combinations(subsets, n + 1) for n in range(len(subsets))
    )
    exists = any(sorted(itertools.chain(*pick)) == [1, 2, 3, 4] for pick in picks)
    problem = ssb.ExactCover(subsets, universe=[1, 2, 3, 4])
    solution = ssb.solve(
        problem.grid(pass_error=0.002),
        target=problem.target,
        seed=1,
        confidence=1 - 1e-6,
        engine="fast",
    )
    assert solution.answer == ("yes" if exists else "no")
    if exists:
        assert sorted(itertools.chain(*problem.decode(solution.subset))) == [1, 2, 3, 4]


def test_resets_belong_to_the_design():
    grid = ssb.CoverGrid([1, 1])
    grid[1, 1] = ssb.SplitJunction()
    assert ssb.exact_model(grid).noise.tolist() == [0, 0, 0.25]
    assert isinstance(grid.nominal()[1, 1], ssb.ResetJunction)


@pytest.mark.parametrize(
    ("subsets", "universe"),
    [([], None), ([[1], []], None), ([[1, 5]], [1, 2]), ([1], None), ([range(30)], None)],
)
def test_bad_problems_are_refused(subsets, universe):
    with pytest.raises(ssb.InputError):
        ssb.ExactCover(subsets, universe)


def test_a_check_can_fail():
    problem = ssb.ExactCover([[1, 3], [2, 4], [1, 2, 4], [3, 4]])
    design = problem.grid().layout.design
    assert problem.check([[3, 1], [2, 4]]) and design.check((5, 10), 15)
    assert not any(map(problem.check, ([[1, 3]], [[1, 2], [3, 4]], [[1, 3], [1, 2, 4]])))
    assert not any(design.check(masks, 15) for masks in ((5,), (3, 12), (5, 11), (5, 5, 5)))


def test_a_path_is_told_by_the_names_of_the_elements():
    design = ssb.ExactCover(["ab", "c"], universe="cba").grid(cut=True).layout.design
    assert str(design) == "Exact cover of {a, b, c} by 2 subsets, cut at the target"
    assert (design.labels(), design.explain((6, 1))) == (
        ["{a, b}", "{c}"],
        "the subsets {a, b} {c}",
    )
