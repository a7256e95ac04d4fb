"""The page: Mesa's SolaraViz with our controls in its sidebar and our pictures beside it."""

import base64
import contextlib
import copy
import warnings
from collections.abc import Callable
from typing import Any

import solara

from ssbio_abm.device.grid import Grid, Position
from ssbio_abm.device.junctions import Junction, PassJunction, SplitJunction
from ssbio_abm.errors import SsbioError
from ssbio_abm.files.devices import device_text
from ssbio_abm.notation import parse_probability, parse_whole, time_span
from ssbio_abm.viz.experiment import HEAT_MAPS, Bench, Experiment, Setup
from ssbio_abm.viz.frames import COUNTS_SIZE, GRID_SIZE, Frames

with warnings.catch_warnings():  # Solara finds fault with a component of Mesa 3.3
    warnings.filterwarnings("ignore", ".*ComponentsView")
    from mesa.visualization import SolaraViz
    from mesa.visualization.utils import force_update, update_counter

_ABOUT = (
    "Filaments enter at the top. At each split row one either goes down, leaving that value out, "
    "or diagonally, adding it. Pass junctions should keep it straight, so it leaves at the sum of "
    "the values it chose. Some err and add noise: an exit counts as a subset sum when its bar "
    "reaches the threshold. Press \u25b6 to start."
)
_FIELDS = {
    "values": "Values",
    "pass_error": "Pass error",
    "split_ratio": "Split ratio",
    "loss": "Loss",
    "filaments": "Filaments",
    "feed": "Feed per step",
    "seed": "Seed",
}
_CHANGES = ("pass error", "split ratio", "loss")
_STYLE = """
.v-navigation-drawer { width: 330px !important; min-width: 330px !important; }
.v-navigation-drawer .v-card { margin: 2px 4px !important; }
.v-navigation-drawer .v-card__title { padding: 6px 16px 0; font-size: 1rem; }
.v-navigation-drawer .v-card__text { padding: 4px 16px 10px; }
/* Of Mesa's sidebar only the controls are wanted: its other two cards would be empty here. */
.v-navigation-drawer .v-card:not(.chip):not(:has(button)) { display: none; }
.v-navigation-drawer .v-input--checkbox { display: none; }
.pictures img { background: white; max-width: none; }
.pictures .v-input { margin-top: 0; }
.words { font-size: 14px; line-height: 1.35; overflow-wrap: anywhere; }
.answer { font-size: 17px; font-weight: 500; }
"""


@solara.component
def Dashboard(start: Setup) -> None:
    """All state lives in hooks, so each tab has its own."""
    bench = solara.use_memo(lambda: Bench(start.with_grid(start.grid.copy())), [start])
    first = solara.use_memo(lambda: Experiment(bench), [bench])
    model: solara.Reactive[Experiment] = solara.use_reactive(first)
    mounts = solara.use_reactive(0)

    def apply(setup: Setup) -> None:
        experiment, had_ended = Experiment(Bench(setup)), not model.value.running
        bench.setup = setup
        model.set(experiment)
        if had_ended:  # Mesa disables its buttons at the end of a run, until it is mounted anew
            mounts.set(mounts.value + 1)

    solara.Title("ssbio")
    solara.Style(_STYLE)
    with solara.Column(gap="0px", style={"padding": "0 10px"}):
        name = "A subset-sum biocomputer"
        SolaraViz(model, model_params={"bench": bench}, name=name, play_interval=150)
        with solara.Sidebar():
            ChipControls(model.value, apply)
            if mounts.value % 2:  # moves Mesa's controls to another slot, which mounts them anew
                solara.v.Html(tag="span")
        Pictures(model.value, apply)


@solara.component
def Field(label: str, text: str, accept: Callable[[str], None], hint: str = "") -> None:
    """Hands its text to `accept` on Enter or on leaving it, and shows a refusal underneath."""
    typed, problem = solara.use_reactive(text), solara.use_reactive("")
    accepted = solara.use_ref(text)

    def follow() -> None:
        accepted.current = text
        typed.set(text)
        problem.set("")

    def submit(*_: Any) -> None:
        try:
            if (typed.value or "") != accepted.current:
                accept(typed.value or "")
                accepted.current = typed.value or ""
            problem.set("")
        except SsbioError as error:
            problem.set(str(error))

    solara.use_effect(follow, [text])
    field = solara.v.TextField(
        label=label,
        v_model=typed.value,
        on_v_model=typed.set,
        placeholder=hint,
        error_messages=[problem.value] if problem.value else [],
        hide_details="auto",
        style_="flex: 1 1 0; min-width: 0" if not problem.value else "flex: 1 1 100%",
    )
    solara.v.use_event(field, "blur", submit)
    solara.v.use_event(field, "keyup.enter", submit)


def _row() -> Any:
    return solara.Row(
        gap="0px",
        style={"flex-wrap": "wrap", "gap": "4px 10px", "padding-top": "6px", "align-items": "end"},
    )


@solara.component
def ChipControls(model: Experiment, apply: Callable[[Setup], None]) -> None:
    setup, texts = model.setup, model.setup.texts()
    labels = _FIELDS | ({"feed": "Feed per s"} if setup.grid.timing else {})
    hints = {"filaments": str(model.filaments), "feed": str(model.feed)}

    def setter(name: str) -> Callable[[str], None]:
        return lambda text: apply(setup.with_text(name, text))

    def run_to_end() -> None:
        model.run_model()
        force_update()

    def counts() -> str:
        with model.lock:
            return str(model.result().to_frame().to_csv(index=False, lineterminator="\n"))

    with solara.Card("Chip", classes=["chip"]):
        for names in (
            ["values"],
            ["pass_error", "split_ratio", "loss"],
            ["filaments", "feed", "seed"],
        ):
            with _row():
                for name in names:
                    Field(labels[name], texts[name], setter(name), hints.get(name, "")).key(name)
        with solara.Column(gap="8px", style={"padding-top": "14px"}):
            solara.Button("Run to the end", on_click=run_to_end, color="primary")
            with solara.Row(justify="space-between"):
                solara.FileDownload(counts, "counts.csv", "Counts")
                solara.FileDownload(lambda: device_text(setup.grid), "device.toml", "Device")


@solara.component
def Pictures(model: Experiment, apply: Callable[[Setup], None]) -> None:
    update_counter.get()
    frames = solara.use_memo(Frames, [])
    heat, bands = solara.use_reactive("none"), solara.use_reactive(False)
    picked: solara.Reactive[Position | None] = solara.use_reactive(None)
    followed: solara.Reactive[int | None] = solara.use_reactive(None)
    junction = picked.value if picked.value and picked.value[0] < model.grid.total else None

    with model.lock:
        result = model.read_out()
        path, story = (None, "") if followed.value is None else model.story(followed.value)
        grid_png = frames.grid(model, heat.value, junction, path)
        counts_png = frames.counts(model, result, bands.value)
        answer, trust = model.verdict(result)
        clock = time_span(model.clock) if model.grid.timing else f"Step {model.clock:.0f}"
        progress = (
            f"{clock}: {model.launched:,} of {model.filaments:,} filaments launched, "
            f"{len(model.moving):,} moving, {model.exited:,} exited, {model.lost:,} lost."
        )

    def click(_widget: Any, _event: str, data: dict[str, float]) -> None:
        with contextlib.suppress(SsbioError):  # beside the triangle
            picked.set(model.grid.position(frames.junction_at(data["offsetX"], data["offsetY"])))

    def follow(text: str) -> None:
        followed.set(parse_whole(text, "the filament") if text.strip() else None)

    with solara.Column(gap="6px", classes=["pictures"]):
        solara.Text(_ABOUT, classes=["words"])
        with solara.Row(gap="0px", style={"flex-wrap": "wrap", "gap": "0 14px"}):
            with solara.Column(gap="0px", style={"width": f"{GRID_SIZE[0]}px"}):
                solara.v.use_event(_picture(grid_png, "the grid", GRID_SIZE), "click", click)
                JunctionControls(model.setup, junction, picked.set, apply)
            with solara.Column(gap="2px", style={"width": f"{COUNTS_SIZE[0]}px"}):
                with solara.Column(gap="2px", style={"min-height": "92px"}):
                    solara.Text(answer, classes=["words", "answer"])
                    solara.Text(trust, classes=["words", "trust"])
                    solara.Text(progress, classes=["words", "so-far"])
                _picture(counts_png, "the exit counts", COUNTS_SIZE)
                with _row():
                    Field("Follow filament", "", follow, "number")
                    _select("Heat map", heat, list(HEAT_MAPS))
                    solara.v.Checkbox(
                        label="Paper's bands",
                        v_model=bands.value,
                        on_v_model=bands.set,
                        hide_details=True,
                    )
                solara.Text(story, classes=["words", "story"])


@solara.component
def JunctionControls(
    setup: Setup,
    picked: Position | None,
    pick: Callable[[Position | None], None],
    apply: Callable[[Setup], None],
) -> None:
    change, value = solara.use_reactive("pass error"), solara.use_reactive(0.3)
    grid = setup.grid

    splits = picked is not None and picked[0] in grid.split_rows
    solara.use_effect(lambda: change.set("split ratio" if splits else "pass error"), [splits])

    def choose(text: str) -> None:
        parts = text.strip("() ").replace(",", " ").split()
        pick(
            grid.position(tuple(parse_whole(part, "row and column") for part in parts))
            if parts
            else None
        )

    def edit(restore: bool) -> None:
        if picked is not None:
            changed = grid.copy()
            del changed[picked]
            if not restore:
                changed[picked] = _changed(grid, picked, change.value, value.value)
            apply(setup.with_grid(changed))

    with _row():
        Field("Junction", "" if picked is None else "{}, {}".format(*picked), choose, "row, col.")
        _select("Give it", change, list(_CHANGES))
        Field("of", str(value.value), lambda text: value.set(parse_probability(text, "this")))
        solara.Button("Change", on_click=lambda: edit(False), disabled=picked is None, small=True)
        solara.Button(
            "Restore", on_click=lambda: edit(True), disabled=picked not in grid.replaced, small=True
        )
    about = (
        "Click a junction to break it." if picked is None else f"{picked} is {grid[picked]!r:.80}"
    )
    solara.Text(about, classes=["words", "junction"])


def _changed(grid: Grid, position: Position, change: str, value: float) -> Junction:
    if change == "pass error":
        return PassJunction(value, grid.loss)
    if change == "split ratio":
        return SplitJunction(value, grid.loss)
    junction = copy.copy(grid.design(*position))
    junction.loss = value
    return junction


def _select(label: str, chosen: Any, items: list[str]) -> None:
    solara.v.Select(
        label=label,
        items=items,
        v_model=chosen.value,
        on_v_model=chosen.set,
        hide_details=True,
        style_="flex: 1.8 1 0; min-width: 0",
    )


def _picture(png: bytes, name: str, size: tuple[int, int]) -> Any:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    attributes = {"src": source, "alt": name, "width": size[0], "height": size[1]}
    return solara.v.Html(tag="img", attributes=attributes)
