import contextlib
import errno
import itertools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import DATA, ZOO, Alternating, design, with_junction

import ssbio_abm as ssb


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("engine", ["mesa", "fast", "counts"])
@pytest.mark.parametrize("name", ["landing and faulty", "timed", "exact cover", "all lost"])
def test_a_run_comes_back_whole(name, engine):
    run = ssb.simulate(ZOO[name](), 500, seed=2**70, engine=engine, discard_errors=True)
    ssb.save_run(run, "deep/run")
    loaded = ssb.load_run("deep/run")
    for field in ("filaments", "engine", "seed", "lost", "discarded", "duration"):
        assert getattr(loaded, field) == getattr(run, field)
    assert loaded.to_frame().equals(run.to_frame())
    assert loaded.software["ssbio_abm"] == ssb.__version__
    assert np.array_equal(
        ssb.simulate(loaded.grid, 500, seed=loaded.seed, engine=engine).erred, run.erred
    )
    if engine != "counts":
        assert [path.nodes for path in loaded.paths] == [path.nodes for path in run.paths]
        assert loaded.paths.to_frame().equals(run.paths.to_frame())


def test_a_witness_comes_back():
    ssb.save_run(ssb.simulate(design(), 500, seed=1, keep_paths=False, target=11), "run")
    assert ssb.load_run("run").subset(11) == (2, 9)


def test_version_1_opens():
    run = ssb.load_run(DATA / "run-v1")
    assert (run.filaments, run.seed, run.engine, run.subset(5)) == (60, 1, "mesa", (2, 3))
    assert np.array_equal(np.bincount(run.paths.exits[run.paths.exits >= 0]), run.counts)
    assert run.duration > 0 < run.lost
    assert type(run.grid[1, 1]).__name__ == "Alternating"


def test_version_2_opens_and_is_written_only_when_needed():
    run = ssb.load_run(DATA / "run-v2")
    assert (run.filaments, run.filament_class) == (30, "Dividing")
    assert run.counts.sum() + run.lost == 30 + run.born == len(run.paths) > 30
    assert run.lost == (run.paths.exits < 0).sum() > 0
    for version, saved in ((2, run), (1, ssb.simulate(design(), 5))):
        ssb.save_run(saved, "run", overwrite=True)
        assert json.loads(Path("run/run.json").read_text())["version"] == version
        assert ssb.load_run("run").paths.dependence == saved.dependence


@pytest.mark.parametrize(
    "change", [{"born": 0}, {"born": -1}, {"filament_class": 3}, {"version": 1}, {"version": 3}]
)
def test_an_edited_record_is_refused(change):
    record = Path(shutil.copytree(DATA / "run-v2", "run"), "run.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
    with pytest.raises(ssb.FileError, match="run.json"):
        ssb.load_run("run")


def test_a_run_opens_without_the_classes_of_its_junctions():
    ssb.save_run(ssb.simulate(with_junction(design(), (1, 0), Alternating(1)), 500, seed=1), "run")
    loaded = ssb.load_run("run")
    assert ssb.audit(loaded, loaded.grid.nominal()).suspects == [(1, 0)]
    with pytest.raises(ssb.InputError, match="'Alternating'"):
        ssb.simulate(loaded.grid, 50, seed=1)
    ssb.save_run(loaded, "again")
    assert ssb.load_run("again", junction_classes=[Alternating]).grid[1, 0].first == 1


def test_an_earlier_run_is_overwritten_only_when_asked():
    ssb.save_run(ssb.simulate(design(), 50, seed=1), "run")
    Path("run/notes.txt").write_text("mine")
    before, second = contents("run"), ssb.simulate(design(), 70, engine="counts")
    with pytest.raises(ssb.InputError, match="run.json"):
        ssb.save_run(second, "run")
    assert contents("run") == before
    ssb.save_run(second, "run", overwrite=True)
    assert ssb.load_run("run").filaments == 70
    assert set(contents("run")) == set(before) - {"paths.npz"}


@pytest.mark.parametrize(
    "failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()]
)
@pytest.mark.parametrize("after", range(4))
def test_a_full_disk_or_ctrl_c_leaves_what_was_there(failure, after, monkeypatch):
    ssb.save_run(ssb.simulate(design(), 50, seed=1), "run")
    before = contents("run")

    def failing_after(calls):
        left = iter(range(calls))

        def fsync(descriptor):
            if next(left, None) is None:
                raise failure

        monkeypatch.setattr(os, "fsync", fsync)
        return pytest.raises(ssb.InputError if isinstance(failure, OSError) else KeyboardInterrupt)

    for folder in ("run", "new"):
        with failing_after(after):
            ssb.save_run(ssb.simulate(design(), 70), folder, overwrite=True)
    with failing_after(0):
        ssb.save_device(design(), "run/notes.toml")
    assert (contents("run"), os.listdir()) == (before, ["run"])


@pytest.mark.parametrize("lasting", [False, True], ids=["once", "from then on"])
@pytest.mark.parametrize(
    "failure", [OSError(errno.EIO, "I/O error"), KeyboardInterrupt()], ids=repr
)
@pytest.mark.parametrize("keep_paths", [False, True])
def test_after_a_failure_at_any_step_one_run_is_whole(lasting, failure, keep_paths, monkeypatch):
    """A lasting failure lets nothing be tidied up, as if the process had been killed."""
    old, new, third = (
        ssb.simulate(design().copy(loss=loss), size, seed=1, engine="mesa", keep_paths=paths)
        for loss, size, paths in ((0, 20, True), (0.01, 30, keep_paths), (0.02, 40, True))
    )

    def saved(run, step):
        calls = itertools.count()

        def failing(function):
            def call(*arguments, **keywords):
                if (number := next(calls)) == step or (lasting and number > step):
                    raise failure
                return function(*arguments, **keywords)

            return call

        with monkeypatch.context() as patch, contextlib.suppress(ssb.FileError, KeyboardInterrupt):
            for name in ("replace", "fsync", "unlink", "chmod"):
                patch.setattr(os, name, failing(getattr(os, name)))
            ssb.save_run(run, "run", overwrite=True)
            return True
        return False

    found = set()
    for step in itertools.count():
        ssb.save_run(old, "run", overwrite=True)
        if saved(new, step):
            break
        loaded = ssb.load_run("run")
        found.add(loaded.filaments)
        assert loaded.counts.tolist() == {20: old, 30: new}[loaded.filaments].counts.tolist()
        saved(third, 5)
        assert ssb.load_run("run").filaments == loaded.filaments
    assert found == {20, 30}
    assert not list(Path("run").glob("*.new"))


def test_permissions_are_kept_and_new_files_follow_the_umask():
    run, before = ssb.simulate(design(), 20, seed=1), os.umask(0o027)
    try:
        ssb.save_run(run, "run")
        ssb.save_device(design(), "run/chip.toml")
        assert {path.stat().st_mode & 0o777 for path in Path("run").iterdir()} == {0o640}
        for path in Path("run").iterdir():
            path.chmod(0o604)
        ssb.save_run(ssb.simulate(design(), 30, seed=1), "run", overwrite=True)
        ssb.save_device(design(), "run/chip.toml")
        assert {path.stat().st_mode & 0o777 for path in Path("run").iterdir()} == {0o604}
    finally:
        os.umask(before)


@pytest.mark.parametrize("name", ["run.json", "device.toml", "counts.csv", "paths.npz"])
def test_a_damaged_or_missing_file_is_named(name):
    path = Path(shutil.copytree(DATA / "run-v1", "run"), name)
    path.write_bytes(path.read_bytes()[:-9])
    for _ in range(2):
        with pytest.raises(ssb.InputError, match=name):
            ssb.load_run("run")
        path.unlink(missing_ok=True)
