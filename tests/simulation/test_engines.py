"""Each engine against brute force. A sound engine fails one such test for 1 seed in 100,000."""

import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from support import (
    PRIMES,
    ZOO,
    Alternating,
    brute_force,
    design,
    grids,
    smallest_p_value,
    with_junction,
)

import ssbio_abm as ssb
from ssbio_abm.simulation.fast import runner

ENGINES = {"mesa": 15_000, "fast": 2_000_000, "counts": 10**9}


def p_value(run, truth):
    chances = [*truth.correct, *truth.noise, truth.lost]
    return smallest_p_value(np.array([*run.correct, *run.erred, run.lost]), chances)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ZOO)
def test_engines_match_brute_force(name, engine):
    grid = ZOO[name]()
    run = ssb.simulate(grid, ENGINES[engine], seed=1, engine=engine)
    assert (run.engine, run.counts.dtype.kind, run.counts.sum() + run.lost) == (
        engine,
        "i",
        ENGINES[engine],
    )
    assert p_value(run, brute_force(grid)) > 1e-5


@pytest.mark.parametrize("engine", ENGINES)
def test_that_test_fails_on_a_wrong_model(engine):
    grid = ZOO["uniform"]()
    run = ssb.simulate(grid, ENGINES[engine], seed=1, engine=engine)
    assert p_value(run, brute_force(grid.copy(pass_error=0.06))) < 1e-5


@given(grids())
def test_the_fast_engine_matches_on_any_grid_and_its_paths_give_its_counts(grid):
    run = ssb.simulate(grid, 30_000, seed=2, engine="fast", keep_paths=True)
    assert p_value(run, brute_force(grid)) > 1e-7
    exits, errors = run.paths.exits, run.paths.error_counts
    for counts, chosen in ((run.correct, errors == 0), (run.erred, errors > 0)):
        assert np.array_equal(
            np.bincount(exits[chosen & (exits >= 0)], minlength=len(counts)), counts
        )


@pytest.mark.parametrize("ratio", [0.5, 0.4])
def test_the_fast_engine_matches_on_many_blocks(ratio):
    grid = ssb.Grid([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9], (0.004, 0.012), ratio)
    grid[31, 15] = ssb.PassJunction(0.4)
    run = ssb.simulate(grid, 200_000, seed=1, engine="fast", keep_paths=True)
    assert p_value(run, ssb.exact_model(grid)) > 1e-5
    assert np.array_equal(np.bincount(run.paths.exits, minlength=78), run.counts)
    assert ssb.audit(run, significance=1e-4).passed


@pytest.mark.parametrize("size", [7, 8, 9, 25, 32, 33, 75])
@pytest.mark.parametrize(
    ("error", "ratio"), [(0, 0.5), ((0.001, 0.004), 0.5), (0.002, (0.3, 0.6)), (0.1, 0.5)]
)
def test_the_fast_engine_matches_however_far_it_leaps(size, error, ratio):
    grid = ssb.Grid([1 + 3 * k % 7 for k in range(size)], error, ratio)
    run = ssb.simulate(grid, 300_000, seed=1, engine="fast", keep_paths=False)
    assert p_value(run, ssb.exact_model(grid)) > 1e-6
    kept = ssb.simulate(grid, 300_000, seed=1, engine="fast", keep_paths=True)
    assert np.array_equal(np.bincount(kept.paths.exits, minlength=grid.total + 1), run.counts)


def test_the_fast_engine_matches_on_long_lines_with_faults():
    grid = ssb.faults.defects(ssb.Grid([90, 41, 150], 0.003, loss=0.001), 0.01, error=0.3, seed=1)
    run = ssb.simulate(grid, 3_000_000, seed=1, engine="fast")
    assert p_value(run, ssb.exact_model(grid)) > 1e-5


@pytest.mark.parametrize("engine", ENGINES)
def test_one_seed_gives_one_run(engine):
    first, again, other = (
        ssb.simulate(design(), 2000, seed=s, engine=engine) for s in (5, np.int64(5), 6)
    )
    assert first.counts.tolist() == again.counts.tolist() != other.counts.tolist()
    fresh = ssb.simulate(design(), 2000, engine=engine)
    assert np.array_equal(
        fresh.counts, ssb.simulate(design(), 2000, seed=fresh.seed, engine=engine).counts
    )


@pytest.mark.parametrize(("values", "landing"), [(range(1, 9), 0.1), ([5, 6, 7], 0)])
def test_neither_threads_nor_keeping_paths_change_a_fast_run(values, landing, monkeypatch):
    runs = []
    for threads, keep in ((1, False), (3, False), (2, True)):
        monkeypatch.setattr(runner, "_threads", lambda threads=threads: threads)
        grid = ssb.Grid(values, 0.05, landing=landing)
        run = ssb.simulate(grid, 700_000, seed=1, engine="fast", keep_paths=keep, target=18)
        runs.append((run.counts.tolist(), run.subset(18)))
    assert runs[0] == runs[1] == runs[2]
    assert sum(runs[0][1]) == 18


def test_without_paths_memory_does_not_grow_with_filaments():
    ssb.simulate(design(), 10, engine="fast", keep_paths=False)
    tracemalloc.start()
    run = ssb.simulate(design(), 20_000_000, seed=1, engine="fast")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (run.paths, peak < 10**6) == (None, True)


def test_a_lossless_grid_loses_none_of_a_million_million():
    run = ssb.simulate(ssb.Grid([3000, 4001], 1e-5), 10**12, seed=1)
    assert (run.engine, run.lost) == ("counts", 0)


@pytest.mark.parametrize("engine", ENGINES)
def test_discarding_leaves_only_subset_sums(engine):
    run = ssb.simulate(
        ssb.Grid([1, 3], 0.3, loss=0.1), 2000, seed=1, engine=engine, discard_errors=True
    )
    assert np.flatnonzero(run.counts).tolist() == [0, 1, 3, 4]
    assert run.discarded > 0 < run.lost == 2000 - run.counts.sum() - run.discarded


@pytest.mark.parametrize(
    ("grid", "filaments", "options", "engine"),
    [
        (design(), 5000, {}, "mesa"),
        (design(), 200_000, {}, "fast"),
        (design(), 10**7, {}, "counts"),
        (design(), 10**7, {"target": 11}, "fast"),
        (ssb.Grid([5000]), 10, {}, "fast"),
        pytest.param(
            with_junction(ssb.Grid([1]), 0, Alternating()),
            200_000,
            {},
            "mesa",
            marks=pytest.mark.slow,
        ),
        (ssb.Grid([200_000], landing=0.1), 1000, {}, "fast"),
    ],
)
def test_auto_chooses(grid, filaments, options, engine):
    assert ssb.simulate(grid, filaments, seed=1, **options).engine == engine


@pytest.mark.parametrize("engine", ["fast", "counts"])
def test_other_engines_refuse_memory_by_name(engine):
    with pytest.raises(ssb.UnsupportedError, match="WearingJunction"):
        ssb.simulate(with_junction(design(), (1, 0), ssb.WearingJunction()), 10, engine=engine)


@pytest.mark.parametrize(
    "options",
    [
        {"filaments": 0},
        {"filaments": 2.5},
        {"seed": -1},
        {"engine": "gpu"},
        {"target": -1},
        {"engine": "counts", "keep_paths": True},
    ],
)
def test_bad_requests_are_refused(options):
    with pytest.raises(ssb.InputError):
        ssb.simulate(design(), **{"filaments": 10} | options)


def test_a_run_keeps_the_grid_as_it_was():
    grid = design()
    run = ssb.simulate(grid, 10)
    grid[1, 0] = ssb.PassJunction(1)
    assert not run.grid.replaced


def test_numba_is_imported_only_when_used():
    code = (
        "import sys, ssbio_abm as s; s.solve(s.Grid([2, 5], 0.02)); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_ctrl_c_stops_a_run_that_would_take_minutes():
    code = (
        "import signal, ssbio_abm as s; signal.signal(signal.SIGINT, signal.default_int_handler); "
        f"s.simulate(s.Grid({PRIMES[:25]}, 0.001), 3 * 10**10, engine='fast', "
        "progress=lambda done, total: done and print(done, flush=True))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        try:
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
