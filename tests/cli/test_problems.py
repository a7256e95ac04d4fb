from support import SUMS, ssbio, write


def test_cover_and_sets_run_every_problem_of_a_file():
    write("covers.txt", "p ec 4\n1 2\n1\n1 3\n4\np ec 4\n1 3\n2 4\n1 2 4\n1 2 3\n")
    problems = ssbio("cover covers.txt --pass-error 1% --seed 1 --json").json["problems"]
    assert [(p["answer"], p["cover"]) for p in problems] == [
        ("no", None),
        ("yes", [[1, 3], [2, 4]]),
    ]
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
