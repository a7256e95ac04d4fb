"""What the browser draws and shows, as plain data: the chip, the reading, and the heat maps."""

from typing import Any

import numpy as np

from ssbio_abm.analysis.readout import ReadOut
from ssbio_abm.analysis.solving import Solution, judged
from ssbio_abm.device.roles import Role
from ssbio_abm.theory import paper
from ssbio_abm.theory.exact import exit_probabilities, traffic
from ssbio_abm.viz.live import captions
from ssbio_abm.viz.live.page_model import PageModel
from ssbio_abm.viz.live.setup import CONFIDENCE

HEAT_MAPS = {
    "none": "",
    "traffic": "share of filaments",
    "errors": "wrong turns so far",
    "sensitivity": "exits misread if stuck",
}


def chip(model: PageModel) -> dict[str, Any]:
    """All that stays the same during a run."""
    setup, grid = model.setup, model.grid
    layout, design = grid.layout, grid.layout.design
    present = [role for role, number in layout.census().items() if number]
    return {
        "title": design.title,
        "subtitle": str(design).removeprefix(design.title),
        "about": captions.about(setup),
        "plan": captions.plan(setup),
        "answerWord": design.answer,
        "total": grid.total,
        "lastColumn": layout.last_column,
        "roles": ["".join(map(str, layout.whole_row(row))) for row in range(grid.total)],
        "roleNames": [role.word for role in Role],
        "legend": [[role.word, captions.ROLES[role]] for role in present if role != Role.ABSENT],
        "blocks": list(zip(grid.split_rows, map(str, design.labels()), strict=True)),
        "replaced": np.transpose(grid.replaced.positions()).tolist(),
        "expected": (model.filaments * exit_probabilities(setup.declared)).tolist(),
        "expectedWords": "of plain filaments" if setup.filament_class else "at the end",
        "fields": setup.texts(),
        "defaults": {"filaments": str(model.filaments), "feed": str(model.feed)},
        "knowsFaults": setup.knows_faults,
        "heatMaps": list(HEAT_MAPS),
        "timed": bool(grid.timing),
        "crossingTime": model.legs.crossing_time,
        "duration": model.duration,
        "stride": model.legs.stride,
    }


def solution(model: PageModel, target: int | None) -> Solution | None:
    """The reading of the run so far; None while there is nothing to read."""
    if not (model.exited and (run := model.fair_sample()).counts.any()):
        return None
    return judged(run, model.setup.reader, target, CONFIDENCE)


def reading(model: PageModel, target: int | None, bands: bool) -> dict[str, Any]:
    """The calls and their certainty, and once the run has ended, which of them are wrong."""
    setup, found = model.setup, solution(model, target)
    shown: dict[str, Any] = {
        "question": captions.question(setup, target),
        "target": target,
        **captions.verdict(model, found),
        **{name: [] for name in ("sums", "thresholds", "doubtful", "misread")},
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
        "certainty": certainty,
        "meter": captions.certainty(found, certainty),
        "sure": (certainty or 0) >= CONFIDENCE,
    }
    if bands:
        edges = vars(paper.bands(setup.declared, result.filaments))
        shown["bands"] = {
            name: np.nan_to_num(scale * edge).tolist() for name, edge in edges.items()
        }
    if model.finished:
        misread = np.setxor1d(result.sums, np.flatnonzero(model.grid.valid_exits())).astype(int)
        shown["misread"] = misread.tolist()
        shown["wrong"] = bool(len(misread)) if target is None else _is_wrong(result, misread)
        shown["harm"] = captions.harm(setup, result, shown["misread"])
    return shown


def _is_wrong(result: ReadOut, misread: np.ndarray) -> bool:
    """Whether the answer for the target is the call of a misread exit."""
    call = "yes" if result.target in result.sums else "no"
    return result.answer == call and result.target in misread.tolist()


def heat(model: PageModel, name: str) -> np.ndarray | None:
    """One of the `HEAT_MAPS`, by [row, column]."""
    if name == "traffic":
        return traffic(model.setup.chip)
    if name == "sensitivity":
        return model.setup.sensitivity
    if name == "errors":
        turns = model.crossings()[..., :2]
        return (turns * model.grid.is_wrong_turn(*np.indices(turns.shape))).sum(axis=(2, 3))
    return None
