from pathlib import Path

import pytest
from support import SUMS, ssbio, write

import ssbio_abm as ssb

COVERS = "p ec 4\n1 2\n1\n1 3\n4\np ec 4\n1 3\n2 4\n1 2 4\n1 2 3\n"
EIGHT = "p ec 8\n1 4 7\n1 4\n4 5 7\n3 5 6\n2 3 6 7\n2 7\n8\n3 4 5\n"
FORMULA = "p cnf 3 4\n1 2 0 -1 2 0\n-2 3 0 -3\n-1 0\n%\n0\n"  # its one assignment is -1 2 3
NETWORK = "3+4+8\nx in [0, 3, 3+4]\n[x,y] in [[7,3]]\n"


def test_cover_and_sets_run_every_problem_of_a_file():
    write("covers.txt", COVERS)
    problems = ssbio("cover covers.txt --pass-error 1% --seed 1 --json").json["problems"]
    assert [(p["answer"], p["cover"], p["sums"]) for p in problems] == [
        ("no", None, [0, 1, 3, 5, 8, 9, 11, 13]),
        ("yes", [[1, 3], [2, 4]], [0, 5, 7, 10, 11, 15]),
    ]
    keys = "values counts thresholds method confidence lost discarded filaments engine seed target "
    assert problems[0].keys() >= {*keys.split(), "target_confidence", "subset", "universe"}
    assert (
        "Exact cover: yes, {1, 3} {2, 4}"
        in ssbio("cover covers.txt --problem 2 --seed 1 --save-device c.toml").out
    )
    assert ssbio("predict --device c.toml --json").json["probabilities"][15] == 0.25
    write("sets.txt", "2 5 9 0\n1 3 0\n")
    assert [p["sums"] for p in ssbio("solve --sets sets.txt --seed 1 --json").json["problems"]] == [
        SUMS,
        [0, 1, 3, 4],
    ]
    assert ssbio("plan --sets sets.txt").refused("--problem")


def test_the_declared_universe_counts():
    done = ssbio("cover", write("cover.txt", "p ec 5\ns 1 3\ns 2 4\ns 1 2\ns 3 4\n"))
    assert "Exact cover: no\n" in done.out and "no subset holds element 5" in done.out
    assert "filament" not in done.out
    assert done.status == 0 and "since 'p ec 5' means" in done.err


def test_a_refused_problem_is_named_and_the_others_go_on():
    write("covers.txt", "p ec 30\n1\np ec 2\n1 two\np ec 2\n1\n2\n")
    done = ssbio("cover covers.txt --seed 1")
    assert done.status == 2 and "Problem 3 of 3" in done.out and "yes, {1} {2}" in done.out
    first, second = done.err.splitlines()
    assert first.startswith("error: problem 1:") and "the limit is 24" in first
    assert second.startswith("error: problem 2: covers.txt, line 4")


def test_an_inconclusive_search_states_its_budget_and_keeps_the_exact_model_apart():
    write("cover.txt", "p ec 4\n" + "1 2\n" * 20 + "1 3\n2 4\n")
    out = ssbio("cover cover.txt --budget 500 --seed 1").out
    assert "Exact cover: inconclusive" in out and "budget of 500 filaments" in out
    assert "0.0092" in out and f"{100 * 2**-22:.3g} %" in out


def test_a_wide_cover_needs_only_the_junctions_that_are_reached():
    write("cover.txt", "p ec 18\n1 2 3 4 18\n5 6 7 8 17\n2 9 18\n9 10 11 12\n13 14 15 16\n")
    (found,) = ssbio("cover cover.txt --seed 1 --json").json["problems"]
    assert (found["answer"], found["exact_chance"], len(found["cover"])) == ("yes", 1 / 16, 4)
    assert sum(found["junctions"].values()) == found["rows"] * (found["rows"] + 1) // 2


def test_orders_and_the_cut_make_a_smaller_chip_of_the_same_problem():
    write("cover.txt", EIGHT)
    out = ssbio("cover cover.txt --pass-error 1% --seed 1").out
    assert "546 rows" in out and "--order frequency would take the plan" in out
    line = "cover cover.txt --order frequency --cut --seed 1 --save-device c.toml --json"
    (found,) = ssbio(line).json["problems"]
    assert sorted(found["cover"]) == [[1, 4], [2, 7], [3, 5, 6], [8]]
    assert (found["rows"], found["junctions"]["absent"]) == (400, 144 * 145 // 2)
    design = ssb.load_device("c.toml").layout.design
    assert (list(design.universe), design.last_column) == (found["universe"], 255)


@pytest.mark.parametrize("engine", ["mesa", "fast", "counts"])
def test_sat_gives_a_checked_assignment_on_every_engine(engine):
    write("two.cnf", FORMULA + "p cnf 1 2\n1 0\n-1 0\n")
    found = ssbio(f"sat two.cnf --pass-error 1% --seed 1 --json --engine {engine}").json["problems"]
    assert [(p["answer"], p["assignment"]) for p in found] == [("yes", [-1, 2, 3]), ("no", None)]


def test_a_formula_s_chip_works_with_the_other_commands():
    write("formula.cnf", FORMULA)
    line = "sat formula.cnf --pass-error 1% --seed 1 --save-device f.toml --out run --plot f.png"
    assert "Satisfiable: yes, by the assignment -1 2 3" in ssbio(line).out
    assert Path("f.png").exists()
    assert ssbio("plan --device f.toml --target 15 --json").json["filaments"] > 0
    assert ssbio("audit --run run").status == 0


def test_a_formula_that_is_too_large_is_refused_with_the_limit():
    text = "p cnf 3 69\n" + "1 2 3 0\n" * 69
    assert ssbio("sat", write("large.cnf", text)).refused("69 clauses", "the limit is 24")


def test_a_network_is_a_chip_like_any_other():
    write("network.txt", NETWORK)
    chances = ssbio("predict --network network.txt --json").json["probabilities"]
    expected = dict.fromkeys([0, 4, 7, 8, 12, 15], 0.125) | {3: 0.25}
    assert {exit: chance for exit, chance in enumerate(chances) if chance} == expected
    solved = ssbio("solve --network network.txt --pass-error 1% --seed 1 --json").json
    assert solved["sums"] == sorted(expected)
    assert ssbio("plan --network", write("bad.txt", "4\nx % 2 == 0")).refused("bad.txt, line 2")


def test_a_target_whose_plan_is_out_of_reach_is_searched_for():
    line = f"solve {'2 ' * 45} --seed 1 --target"
    assert "Target 44: yes, 44 = 2 + 2" in ssbio(f"{line} 44").out
    odd = ssbio(f"{line} 45 --budget 1000 --json").json
    assert (odd["answer"], odd["budget"], odd["exact_chance"]) == ("inconclusive", 1000, 0)
    assert ssbio("solve 2 5 9 --budget 10").refused("give a target")
