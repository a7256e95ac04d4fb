import os
import shutil
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, SUMS, needs, ssbio, write

import ssbio_abm as ssb

SWEEP = {
    "sets": [[2, 5, 9], [1, 3]],
    "pass_error": [0.01, 0.1],
    "filaments": [100, "plan"],
    "replicates": 25,
    "engine": "counts",
}


@pytest.fixture(scope="module")
def table():
    return ssb.run_sweep(SWEEP, processes=1)


@pytest.mark.slow
def test_the_table_is_the_product_with_a_seed_in_each_row(table):
    assert table.groupby(["values", "pass_error", "planned"]).size().tolist() == [25] * 8
    assert table["seed"].is_unique
    assert not ssb.run_sweep(SWEEP | {"seed": 1}, processes=1)["seed"].isin(table["seed"]).any()
    assert 0 < table["right"].sum() < len(table)


def test_a_row_can_be_repeated_from_its_seed(table):
    for row in table.query("values == '2 5 9' and replicate < 4").itertuples():
        options = f"--pass-error {row.pass_error} --filaments {row.filaments} --seed {row.seed} --engine {row.engine}"
        sums = set(ssbio(f"solve {row.values} {options} --json").json["sums"])
        assert (len(set(SUMS) - sums), len(sums - set(SUMS)), sums == set(SUMS)) == (
            row.missed,
            row.spurious,
            row.right,
        )


@pytest.mark.parametrize("method", ["exact", "blind", "paper"])
def test_each_method_plans_and_reads_as_solve_does_and_can_give_the_certainty(method):
    sweep = SWEEP | {"sets": [[2, 5, 9]], "pass_error": 0.03, "replicates": 2, "method": method}
    table = ssb.run_sweep(sweep | {"certainty": True}, "out", processes=1)
    for row in table.itertuples():
        line = f"solve 2 5 9 --pass-error 0.03 --method {method} --seed {row.seed} --engine counts --json"
        solved = ssbio(line, *[] if row.planned else ["--filaments", 100]).json
        assert (row.filaments, row.right) == (solved["filaments"], solved["sums"] == SUMS)
        assert row.certainty == pytest.approx(solved["certainty"], abs=1e-9)
    assert table.drop(columns="certainty").equals(ssb.run_sweep(sweep, processes=1))
    assert table.equals(ssb.run_sweep(sweep | {"certainty": True}, "out"))


@pytest.mark.slow
def test_two_processes_give_the_same_table(table):
    pd.testing.assert_frame_equal(ssb.run_sweep(SWEEP, processes=2), table)


@pytest.mark.slow
def test_an_interrupted_sweep_resumes_with_no_row_lost_or_doubled(table):
    def interrupt(done, total):
        if done > 60:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ssb.run_sweep(SWEEP, "out", processes=2, progress=interrupt)
    journal = Path("out/journal.jsonl")
    journal.write_bytes(journal.read_bytes()[:-40])
    seen = []
    resumed = ssb.run_sweep(
        SWEEP, "out", processes=1, progress=lambda done, total: seen.append(done)
    )
    pd.testing.assert_frame_equal(resumed, table)
    assert 55 < seen[0] < 70
    assert pd.read_csv("out/table.csv")["row"].tolist() == list(range(200))
    pd.testing.assert_frame_equal(ssb.run_sweep(SWEEP, "out"), table)


@pytest.mark.parametrize(
    ("change", "prepare"),
    [
        ({"replicates": 26}, None),
        ({"seed": 1}, None),
        ({"loss": 0.1}, None),
        ({}, lambda grid: ssb.faults.blocked(grid, (3, 1))),
    ],
)
def test_a_different_specification_is_not_resumed(change, prepare):
    small = SWEEP | {"replicates": 1}
    ssb.run_sweep(small, "out", processes=1)
    before = Path("out/journal.jsonl").read_bytes()
    with pytest.raises(ssb.FileError, match="different"):
        ssb.run_sweep(small | change, "out", prepare=prepare)
    assert Path("out/journal.jsonl").read_bytes() == before


def test_version_1_resumes():
    shutil.copytree(DATA / "sweep-v1-results", "out")
    seen = []
    table = ssb.run_sweep(
        DATA / "sweep-v1.toml", "out", processes=1, progress=lambda done, total: seen.append(done)
    )
    assert (len(table), seen) == (24, [21, 22, 23, 24])


def test_a_hopeless_point_gets_a_note_and_the_rest_go_on():
    with pytest.warns(ssb.SsbioWarning, match="note"):
        table = ssb.run_sweep({"sets": [[1, 3]], "split_ratio": [0.5, 1]}, processes=1)
    assert table["right"].isna().tolist() == [False, True]
    assert table.attrs["remarks"][0].code == "rows-with-notes"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"replicate": 2}, "did you mean 'replicates'"),
        ({"sets": [2, 5]}, "list of lists"),
        ({"method": "blind", "problem": "exact-cover"}, "blind"),
        ({"certainty": "yes"}, "true or false"),
        ({"pass_error": []}, "empty"),
        ({"filaments": ["auto"]}, "filaments"),
        ({"replicates": 10**6}, "8,000,000 rows"),
        ({"engine": "mesa", "filaments": 10**9}, "fast or the counts engine"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(change, words):
    with pytest.raises(ssb.InputError, match=words):
        ssb.run_sweep(SWEEP | change, "out")
    assert not Path("out").exists()


SCRIPT = """
import os
import ssbio_abm as ssb

class Mine(ssb.Junction):
    def route(self, filament, rng):
        return {turn}

def prepare(grid):
    grid[0, 0] = Mine()

table = ssb.run_sweep(dict(sets=[[1, 3]], replicates=4, filaments=50), processes=2, prepare=prepare)
print(table["lost"].tolist())
"""


@pytest.mark.parametrize(
    ("turn", "words"),
    [
        ("None", "[50, 50, 50, 50]"),
        ("os._exit(1)", "a worker process died"),
        ("1 / 0", "Mine.route raised ZeroDivisionError"),
    ],
)
@pytest.mark.slow
def test_a_class_from_a_script_without_a_main_guard_never_hangs_the_workers(turn, words):
    script = write("script.py", SCRIPT.format(turn=turn))
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert words in done.stdout + done.stderr


@pytest.fixture(scope="module")
def client():
    distributed = needs("distributed")
    options = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "threads_per_worker": 1,
    }
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.slow
def test_dask_gives_the_same_table_although_a_worker_is_killed(client, table):
    victims = [next(iter(client.run(os.getpid).values()))]

    def kill(done, total):
        if victims:
            assert done < total
            os.kill(victims.pop(), signal.SIGKILL)

    pd.testing.assert_frame_equal(ssb.run_sweep(SWEEP, client=client, progress=kill), table)
    assert not victims


@pytest.mark.slow
def test_the_command_takes_a_scheduler_and_a_class(client):
    write("mine.py", SCRIPT.format(turn="ssb.Heading.DOWN").partition("def prepare")[0])
    write("own.toml", "version = 1\nsets = [[1, 3]]\n[[junctions]]\nrow = 0\nkind = 'Mine'\n")
    outcome = ssbio(
        f"sweep own.toml --junction-class mine.py:Mine --scheduler {client.scheduler.address} --json"
    )
    assert pd.read_csv(outcome.json["table"])["note"].tolist() == [
        "read out against the nominal design"
    ]


@pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")
def test_a_changed_route_is_not_resumed():
    def sweep(loss):
        class Leaky(ssb.Junction):
            def route(self, filament, rng):
                return None if rng.random() < loss else filament.heading

        options = {"processes": 1, "prepare": lambda grid: grid.__setitem__(1, Leaky())}
        return ssb.run_sweep({"sets": [[2, 5]], "filaments": 100}, "out", **options)

    assert sweep(0.1).equals(sweep(0.1))
    with pytest.raises(ssb.FileError, match="different"):
        sweep(0.9)


OWN = {"sets": [[1, 3]], "filaments": 40, "replicates": 4}


def dividing(chance):
    class Dividing(ssb.Filament):
        def step(self):
            if self.random.random() < chance:
                self.divide()
            super().step()

    return Dividing


@pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")
@pytest.mark.slow
def test_own_filaments_and_graph_attributes_give_one_table_on_one_process_and_two():
    class Marked(dividing(0.2)):
        def step(self):
            if self.random.random() < self.model.grid.graph.graph.get("leak", 0):
                self.remove()
            else:
                super().step()

    def prepare(grid):
        grid.graph.graph["leak"] = 0.1

    one, two = (
        ssb.run_sweep(OWN, processes=n, filament_class=Marked, prepare=prepare) for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two)
    assert one["born"].min() > 0 < one["lost"].min()
    assert one["confidence"].isna().all()
    assert "Marked" in one["note"][0]


@pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")
def test_changed_filaments_are_not_resumed():
    first, again = (
        ssb.run_sweep(OWN, "out", processes=1, filament_class=dividing(0.1)) for _ in range(2)
    )
    assert first.equals(again)
    for other in (dividing(0.5), None):
        with pytest.raises(ssb.FileError, match="different"):
            ssb.run_sweep(OWN, "out", filament_class=other)
    with pytest.raises(ssb.InputError, match="Dividing"):
        ssb.run_sweep(OWN | {"engine": "counts"}, filament_class=dividing(0))


def test_the_command_takes_a_filament_class():
    write(
        "mine.py",
        "import ssbio_abm\nclass Gone(ssbio_abm.Filament):\n def step(self): self.remove()",
    )
    write("own.toml", "version = 1\nsets = [[1, 3]]\nfilaments = 7")
    outcome = ssbio("sweep own.toml --filament-class mine.py:Gone --json")
    assert pd.read_csv(outcome.json["table"])["lost"].tolist() == [7]


def test_a_swept_figure_that_a_map_overrides_is_warned_of():
    sweep = {
        "sets": [[2]],
        "pass_error": [0.01, 0.1],
        "maps": {"pass_error": [[float("nan")], [0.2, 0.2]]},
    }
    with pytest.warns(ssb.SsbioWarning, match="pass_error"):
        ssb.run_sweep(sweep | {"filaments": 10, "engine": "counts"}, processes=1)


@pytest.mark.filterwarnings("ignore:.* rows have a note")
@pytest.mark.parametrize("writer", ["filament", "junction"])
def test_marks_on_the_graph_do_not_reach_the_next_run(writer):
    def crowded(filament):
        marks = filament.model.grid.graph.graph["marks"]
        marks.append(filament.number)
        return len(marks) > 3

    class Marking(ssb.Filament):
        def step(self):
            return self.remove() if crowded(self) else super().step()

    class Marked(ssb.Junction):
        def route(self, filament, rng):
            return None if crowded(filament) else filament.heading

    def prepare(grid):
        grid.graph.graph["marks"] = []
        if writer == "junction":
            grid[0, 0] = Marked()

    sweep = {"sets": [[1]], "filaments": 5, "replicates": 3}
    own = Marking if writer == "filament" else None
    table = ssb.run_sweep(sweep, processes=1, prepare=prepare, filament_class=own)
    assert table["lost"].tolist() == [2, 2, 2]


class Dropping(ssb.Junction):
    def __init__(self, share=0.0):
        self.share = share

    def probabilities(self, heading):
        return 1 - self.share, 0.0


def put_in(grid, share):
    grid[0, 0] = Dropping(share)


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({}, {"prepare": put_in}),
        (
            {"junctions": [{"row": 0, "kind": "Dropping", "share": "$share"}]},
            {"junction_classes": [Dropping]},
        ),
        ({"junctions": [{"row": 0, "column": 0, "kind": "split", "loss": "$share"}]}, {}),
    ],
)
def test_a_value_of_one_junction_is_varied(keys, options):
    """The tolerance is 6 standard deviations."""
    sweep = {"sets": [[2], [3]], "filaments": [10**5, 10**6], "engine": "counts", **keys}
    sweep["vary"] = {"share": np.array([0.0, 0.25, 0.5])}
    table = ssb.run_sweep(sweep, "out", processes=1, **options)
    assert table["share"].tolist() == [0, 0, 0.25, 0.25, 0.5, 0.5] * 2
    assert (table["lost"] / table["filaments"] - table["share"]).abs().max() < 0.01
    assert (
        ssb.plots.sweep(pd.read_csv("out/table.csv", dtype={"values": str})).get_xlabel() == "share"
    )
    with pytest.raises(ssb.FileError, match="different"):
        ssb.run_sweep(sweep | {"vary": {"share": [0.0, 0.25, 0.6]}}, "out", processes=1, **options)


@pytest.mark.parametrize(
    "vary", [{"share": [0.1]}, {"seed": [1]}, {"landed": []}, {"landed": [[1]]}, [0.1], {1: [2]}]
)
def test_what_cannot_be_varied_is_refused(vary):
    with pytest.raises(ssb.InputError, match="vary|empty"):
        ssb.run_sweep({"sets": [[2]], "landing": "$landed", "vary": vary}, processes=1)


@pytest.mark.parametrize("key", ["sets", "design"])
def test_designs_keep_their_class(key):
    class Own(ssb.Design):
        pass

    designs, met = [Own([2, 3]), Own([2, 3], absent=[(2, 2)])], []
    table = ssb.run_sweep(
        {key: designs, "filaments": 100},
        processes=1,
        prepare=lambda grid: met.append(grid.layout.design),
    )
    assert list(map(type, met)) == [Own, Own]
    assert table["design"].tolist() == ["Own 1", "Own 2"]
    assert (table["lost"] > 30).tolist() == [False, True]
    assert len(ssb.plots.sweep(table).get_legend().get_texts()) == 2


def test_a_sweep_that_an_earlier_reader_began_resumes_with_a_warning():
    sweep = {"sets": [[2]], "junctions": [{"row": 1, "kind": "wearing"}], "filaments": 20}
    with pytest.warns(ssb.SsbioWarning) as first:
        ssb.run_sweep(sweep, "out", processes=1)
    journal = Path("out/journal.jsonl")
    earlier = journal.read_text().replace('"version": 2', '"version": 1')
    journal.write_text(earlier.replace('"mesa", true', '"mesa", false'))
    with pytest.warns(ssb.SsbioWarning) as second:
        assert not ssb.run_sweep(sweep, "out", processes=1)["right"].any()
    assert [[one.message.code for one in told] for told in (first, second)] == [
        ["rows-with-notes"],
        ["earlier-reader", "rows-with-notes"],
    ]


def test_a_row_is_read_as_read_out_reads_its_run():
    grid = ssb.Grid([2, 5, 9], 0.04)
    sweep = {"sets": [[2, 5, 9]], "pass_error": 0.04, "filaments": 30, "replicates": 20}
    table = ssb.run_sweep(sweep | {"engine": "counts", "certainty": True}, processes=1)
    for row in table.itertuples():
        with warnings.catch_warnings(action="ignore"):
            result = ssb.read_out(grid, ssb.simulate(grid, 30, seed=row.seed, engine="counts"))
        assert (row.right, row.certainty) == (result.sums == SUMS, round(result.certainty, 12))
    assert table["right"].nunique() == 2


def test_a_chip_that_the_nominal_design_does_not_describe_gets_no_confidence():
    class Jammed(ssb.Junction):
        def route(self, filament, draw):
            return ssb.Heading.DOWN

    def jam(grid):
        grid[0, 0] = Jammed()

    with pytest.warns(ssb.SsbioWarning):
        table = ssb.run_sweep({"sets": [[2, 5]], "filaments": 200}, prepare=jam, processes=1)
    assert table["confidence"].isna().all()


def test_text_in_the_saved_table_is_no_formula():
    labels = ["=1+1", "@SUM(A1)", "+A1", "-1+1", "\t=1", "-3", -0.5, "plain"]
    sweep = {"sets": [[1]], "filaments": 5, "engine": "counts", "vary": {"label": labels}}
    table = ssb.run_sweep(sweep, "out", processes=1, prepare=lambda grid, label: None)
    assert table["label"].tolist() == labels
    saved = pd.read_csv("out/table.csv")["label"].tolist()
    assert saved == ["'=1+1", "'@SUM(A1)", "'+A1", "'-1+1", "'\t=1", "-3", "-0.5", "plain"]
