"""What users stored with a release opens, whole. The samples in tests/data never change."""

import json
import pickle
import shutil
import tomllib
from pathlib import Path

import pytest
from support import DATA

import ssbio_abm as ssb
from ssbio_abm.files import runs
from ssbio_abm.files.devices import device_file as devices
from ssbio_abm.sweep import journal, specification

FORMATS = {
    "device file": (devices, "device-*.toml", tomllib.loads),
    "saved run": (runs, "run-*/run.json", json.loads),
    "sweep file": (specification, "sweep-*.toml", tomllib.loads),
    "sweep journal": (
        journal,
        "sweep-*/journal.jsonl",
        lambda text: json.loads(text.split("\n")[0]),
    ),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_version_of_each_format_has_a_sample(name):
    module, pattern, parse = FORMATS[name]
    versions = {parse(path.read_text())["version"] for path in DATA.glob(pattern)}
    assert versions == set(range(1, module.VERSION + 1))


def test_seeded_faults_give_the_junctions_that_release_1_0_made():
    grid = ssb.load_device(DATA / "device-v1.toml")
    made = "".join(f"{place} {grid[place]!r}\n" for place in sorted(grid.replaced))
    assert made == (DATA / "device-v1-junctions.txt").read_text()


@pytest.mark.parametrize("path", sorted(DATA.glob("device-*.toml")), ids=lambda path: path.stem)
def test_a_device_opens_and_is_saved_again_whole(path):
    grid = ssb.load_device(path)
    ssb.save_device(grid, "again.toml")
    again = ssb.load_device("again.toml")
    places = grid.positions(slice(None))
    assert [repr(again[place]) for place in places] == [repr(grid[place]) for place in places]
    assert (again.landing, again.timing) == (grid.landing, grid.timing)


@pytest.mark.parametrize("path", sorted(DATA.glob("run-*")), ids=lambda path: path.name)
def test_a_run_opens_with_its_counts_and_paths(path):
    run = ssb.load_run(path)
    stored = [line.split(",") for line in (path / "counts.csv").read_text().split()[1:]]
    assert [run.counts[int(row[0])] for row in stored] == [int(row[1]) for row in stored]
    assert (run.paths.exits >= 0).sum() == run.correct.sum() + run.erred.sum()


@pytest.mark.parametrize("path", sorted(DATA.glob("sweep-*.toml")), ids=lambda path: path.stem)
def test_a_sweep_resumes_from_its_journal(path):
    shutil.copytree(DATA / f"{path.stem}-results", "out")
    rows = [
        row
        for line in Path("out/journal.jsonl").read_text().splitlines()[1:]
        for row in json.loads(line)
    ]
    table = ssb.run_sweep(path, "out", processes=1).set_index("row")
    assert rows
    assert [table.loc[row[0], "lost"] for row in rows] == [row[13] for row in rows]


@pytest.mark.parametrize(
    ("module", "name", "now"),
    [
        ("device.replaced", "Replaced", type(ssb.Grid([1]).replaced)),
        ("analysis.calls", "ReadOut", ssb.results.ReadOut),
        ("analysis.planning", "Plan", ssb.results.Plan),
        ("simulation.model", "FilamentModel", ssb.FilamentModel),
    ],
)
def test_pickles_find_the_classes_that_moved(module, name, now):
    assert pickle.loads(f"cssbio_abm.{module}\n{name}\n.".encode()) is now
