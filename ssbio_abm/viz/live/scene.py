"""What the browser draws and shows, as plain data: the chip, the reading, and the heat maps."""

from typing import Any

import numpy as np

from ssbio_abm.analysis.readout import ReadOut
from ssbio_abm.analysis.solving.solution import Solution, judged
from ssbio_abm.device.roles import Role
from ssbio_abm.theory import paper
from ssbio_abm.theory.exact import exit_probabilities, traffic
from ssbio_abm.viz.live import captions
from ssbio_abm.viz.live.setup import CONFIDENCE
from ssbio_abm.viz.live.watch import PageModel, Watch

HEAT_MAPS = {
    "none": "",
    "traffic": "share of filaments",
    "errors": "wrong turns so far",
    "sensitivity": "exits misread if stuck",
}


def chip(watch: Watch) -> dict[str, Any]:
    """What the pictures show of the chip."""
    model, grid = watch.model, watch.model.grid
    layout, design = grid.layout, grid.layout.design
    present = [role for role, number in layout.census().items() if number]
    return {
        "answerWord": design.answer,
        "total": grid.total,
        "lastColumn": layout.last_column,
        "roles": ["".join(map(str, layout.whole_row(row))) for row in range(grid.total)],
        "roleNames": [role.word for role in Role],
        "legend": [[role.word, captions.ROLES[role]] for role in present if role != Role.ABSENT],
        "blocks": list(zip(grid.split_rows, map(str, design.labels()), strict=True)),
        "replaced": np.transpose(grid.replaced.positions()).tolist(),
        "expected": (model.filaments * exit_probabilities(watch.setup.declared)).tolist(),
        "expectedWords": "of plain filaments" if watch.own_class else "at the end",
        "timed": bool(grid.timing),
        "stride": watch.legs.stride,
    }


def controls(watch: PageModel) -> dict[str, Any]:
    """What else stays the same on the page during a run."""
    setup, design = watch.setup, watch.setup.grid.layout.design
    return {
        "title": design.title,
        "subtitle": str(design).removeprefix(design.title),
        "about": captions.about(setup),
        "plan": captions.plan(setup),
        "fields": setup.texts(),
        "defaults": {"filaments": str(watch.model.filaments), "feed": str(watch.model.feed)},
        "knowsFaults": setup.knows_faults,
        "heatMaps": list(HEAT_MAPS),
        "crossingTime": watch.legs.crossing_time,
        "duration": watch.duration,
    }


def frame(watch: Watch) -> dict[str, Any]:
    """Where the run stands."""
    model = watch.model
    return {
        "clock": model.clock,
        "time": captions.clock(model),
        "progress": captions.progress(model),
        "done": (model.exited + model.lost) / (model.filaments + model.collector.born),
        "running": model.running,
        "finished": model.collector.is_complete,
        "counts": model.counts,
    }


def solution(watch: Watch, target: int | None) -> Solution | None:
    """The reading of the run so far; None while there is nothing to read."""
    if not (watch.model.exited and (run := watch.fair_sample()).counts.any()):
        return None
    return judged(run, watch.setup.reader(target))


def reading(watch: Watch, target: int | None, bands: bool) -> dict[str, Any]:
    """The calls and their certainty, and once the run has ended, which of them are wrong."""
    model, setup, found = watch.model, watch.setup, solution(watch, target)
    shown: dict[str, Any] = {
        "question": captions.question(setup, target),
        "target": target,
        **captions.verdict(watch, found),
        **{name: [] for name in ("sums", "thresholds", "doubtful", "overruled", "misread")},
    }
    if found is None:
        return shown
    result = found.read_out
    certainty = result.certainty if target is None else result.target_certainty
    scale = model.exited / result.counts.sum()  # the bars also hold those that finished early
    shown |= {
        "sums": result.sums,
        "thresholds": (scale * result.thresholds).tolist(),
        "doubtful": result.doubtful,
        "overruled": list(result.overruled),
        "certainty": certainty,
        "meter": captions.meter(found, certainty),
        "sure": (certainty or 0) >= CONFIDENCE,
    }
    if bands:
        edges = vars(paper.bands(setup.declared, result.filaments))
        shown["bands"] = {
            name: np.nan_to_num(scale * edge).tolist() for name, edge in edges.items()
        }
    if model.collector.is_complete:
        misread = np.setxor1d(result.sums, np.flatnonzero(model.grid.valid_exits())).astype(int)
        shown["misread"] = misread.tolist()
        shown["wrong"] = bool(len(misread)) if target is None else _is_wrong(result, misread)
        shown["harm"] = captions.harm(setup, result, shown["misread"])
    return shown


def _is_wrong(result: ReadOut, misread: np.ndarray) -> bool:
    """Whether the answer for the target is the call of a misread exit."""
    call = "yes" if result.target in result.sums else "no"
    return result.answer == call and result.target in misread.tolist()


def heat(watch: PageModel, name: str) -> np.ndarray | None:
    """One of the `HEAT_MAPS`, by [row, column]."""
    if name == "traffic":
        return traffic(watch.setup.chip)
    if name == "sensitivity":
        return watch.setup.sensitivity
    if name == "errors":
        turns = watch.crossings()[..., :2]
        return (turns * watch.model.grid.is_wrong_turn(*np.indices(turns.shape))).sum(axis=(2, 3))
    return None
