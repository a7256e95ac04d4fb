"""One open page: it takes the browser's requests, and answers each with what has changed.

The browser keeps the time. It asks for the next stretch of the run when it is about to need it,
so a page that is paused, hidden or closed costs nothing.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssbio_abm import checks
from ssbio_abm.analysis.auditing import audit
from ssbio_abm.device.grid import Position
from ssbio_abm.errors import SsbioError, UnsupportedError, gathered_remarks
from ssbio_abm.notation import parse_probability, parse_whole
from ssbio_abm.viz.live import captions, downloads, scene
from ssbio_abm.viz.live.page_model import PageModel
from ssbio_abm.viz.live.setup import Setup

_PATIENCE = 0.25  # seconds of stepping after which a request is answered
_READING_SHARE = 0.2  # of the time, at most, goes into reading a run that goes on


class Reply(NamedTuple):
    data: dict[str, Any]
    buffer: bytes = b""
    """The legs of a frame, or a file."""


class Tab:
    """The model of one page, and what its viewer has chosen to see. A request is ``on_<name>``."""

    def __init__(self, setup: Setup) -> None:
        self.model = PageModel(setup)
        self.target: int | None = setup.grid.layout.design.target
        self.followed: int | None = None
        self.heat, self.bands = "none", False
        self._suspects: list[Position] = []
        self._next_reading = 0.0

    def answer(self, name: str, **arguments: Any) -> Reply:
        """Never raises: a refusal, or the failure of a user's class, is told in one line."""
        with self.model.lock, gathered_remarks() as remarks:
            try:
                handler: Callable[..., Reply] = getattr(self, f"on_{name}")
                data, buffer = handler(**arguments)
                return Reply(data | {"remark": " ".join(map(captions.sentence, remarks))}, buffer)
            except SsbioError as error:
                return Reply({"error": str(error)})
            except Exception as error:
                return Reply({"error": f"the model stopped with {error!r}"})

    # The run

    def on_open(self) -> Reply:
        """Everything, for a browser that knows nothing yet."""
        self.model.legs.start_over()
        data, legs = self.on_look()
        chosen = {"heat": self.heat, "bands": self.bands}
        return Reply({"chip": scene.chip(self.model), "chosen": chosen, **data}, legs)

    def on_look(self) -> Reply:
        """A frame in which all is up to date."""
        self._next_reading = 0.0
        return self._frame()

    def on_advance(self, span: float) -> Reply:
        """Go on for `span` on the model's clock, and for one step at least."""
        self._run(span, span)
        return self._frame()

    def on_step(self) -> Reply:
        self._run(0, self.model.legs.crossing_time)
        return self.on_look()

    def on_hurry(self) -> Reply:
        """Go on towards the end for a moment, unwatched."""
        model = self.model
        model.watched = False
        try:
            self._run(np.inf, model.duration / 200)
        finally:
            model.watched = True
        model.legs.start_over()
        data, legs = self._frame()
        return Reply(data | {"jump": True}, legs)

    def on_audit(self) -> Reply:
        """Hold the finished run against the chip that the reader takes it for."""
        setup = self.model.setup
        try:
            result = audit(self.model.result(), against=setup.declared)
        except UnsupportedError as error:
            return Reply({"audit": {"words": captions.sentence(str(error)), "suspects": []}})
        self._suspects = result.suspects
        words = captions.audit(setup, result)
        return Reply({"audit": {"words": words, "suspects": result.suspects}})

    # The chip

    def on_reset(self) -> Reply:
        return self._restart(self.model.setup)

    def on_field(self, field: str, text: str) -> Reply:
        return self._restart(self.model.setup.with_text(field, text))

    def on_know(self, known: bool) -> Reply:
        return self._restart(self.model.setup.but(knows_faults=bool(known)))

    def on_break(self, place: str, figure: str, text: str) -> Reply:
        value = parse_probability(text, figure.replace("_", " "))
        return self._restart(self.model.setup.with_fault(self._position(place), figure, value))

    def on_restore(self, place: str) -> Reply:
        return self._restart(self.model.setup.without_fault(self._position(place)))

    def on_adopt(self, model: PageModel) -> Reply:
        """Go on with another model, as Mesa's own Reset makes one."""
        old, self.model, self._suspects = self.model, model, []
        if not model.grid.layout.same_as(old.grid.layout):
            self.target, self.followed = model.grid.layout.design.target, None
        old.retire()
        return self.on_open()

    # What is shown

    def on_target(self, text: str) -> Reply:
        self.target = parse_whole(text, "the target") if text.strip() else None
        return self.on_look()

    def on_follow(self, text: str) -> Reply:
        self.followed = parse_whole(text, "the filament") if text.strip() else None
        return self.on_look()

    def on_show(self, heat: str, bands: bool) -> Reply:
        self.heat, self.bands = checks.choice(heat, scene.HEAT_MAPS, "the heat map"), bool(bands)
        return self.on_look()

    def on_junction(self, place: str) -> Reply:
        model, position = self.model, self._position(place)
        lines = captions.junction(model, position, model.crossings()[position])
        return Reply({"junction": {"position": position, "lines": lines}})

    def on_download(self, file: str) -> Reply:
        if checks.choice(file, ("counts.csv", "device.toml", "figure.pdf"), "file") == "figure.pdf":
            found = scene.solution(self.model, self.target)
            result = found.read_out if found else None
            content = downloads.figure(self.model, result, self._suspects, self.bands)
        else:
            content = (downloads.counts if file == "counts.csv" else downloads.device)(self.model)
        return Reply({"file": file}, content)

    def _frame(self) -> Reply:
        """A frame of the steps since the last one."""
        model = self.model
        frame = {
            "clock": model.clock,
            "time": captions.clock(model),
            "progress": captions.progress(model),
            "done": (model.exited + model.lost) / (model.filaments + model.born),
            "running": model.running,
            "finished": model.finished,
            "counts": model.counts,
            "followed": self._followed(),
        }
        if (started := time.monotonic()) >= self._next_reading or not model.running:
            frame["reading"] = scene.reading(model, self.target, self.bands)
            frame["heat"] = self._heat()
            self._next_reading = started + (time.monotonic() - started) / _READING_SHARE
        return Reply({"frame": frame}, model.legs.take().astype("<f8").tobytes())

    def _restart(self, setup: Setup) -> Reply:
        return self.on_adopt(PageModel(setup))

    def _run(self, span: float, tick: float) -> None:
        model, deadline = self.model, time.monotonic() + _PATIENCE
        until = model.clock + span
        if model.grid.timing:
            model.tick = checks.positive(tick, "the span")
        while model.running:
            model.step()
            if model.clock >= until or time.monotonic() > deadline:
                break
        model.tick = model.legs.crossing_time

    def _position(self, text: str) -> Position:
        parts = text.strip("() ").replace(",", " ").split()
        return self.model.grid.position(tuple(parse_whole(one, "row and column") for one in parts))

    def _followed(self) -> dict[str, Any] | None:
        if self.followed is None:
            return None
        path = self.model.path(self.followed)
        return {
            "number": self.followed,
            "story": captions.story(self.model, self.followed, path),
            "nodes": path.nodes if path else [],
            "errors": path.errors if path else [],
        }

    def _heat(self) -> dict[str, Any] | None:
        if (values := scene.heat(self.model, self.heat)) is None:
            return None
        values = np.nan_to_num(values).clip(0)
        shades = np.rint(255 * np.sqrt(values / (values.max() or 1))).astype(int)
        label = f"{scene.HEAT_MAPS[self.heat]}, 0 to {values.max():,.4g}"
        return {"label": label, "shades": shades.ravel().tolist()}
