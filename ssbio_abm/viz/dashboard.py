"""The page's widgets: Mesa's SolaraViz, laid out around one view that the browser draws.

SolaraViz holds the model, and brings the theme switch and Mesa's own controls. The view has its
own Play, since filaments can glide only by the browser's clock. Both step the same model.
"""

from importlib import resources
from typing import Any

import ipyvuetify
import ipywidgets
import reacton.core
import solara
import solara.settings
import traitlets
from IPython.display import display
from solara.components import applayout

from ssbio_abm.viz.live.page_model import PageModel
from ssbio_abm.viz.live.setup import Setup
from ssbio_abm.viz.live.tab import Reply, Tab

# Solara finds fault with the hooks of a component of Mesa 3.3, which this page does not use.
_check_hooks, solara.settings.main.check_hooks = solara.settings.main.check_hooks, "off"
try:
    from mesa.visualization import SolaraViz
    from mesa.visualization.utils import update_counter
finally:
    solara.settings.main.check_hooks = _check_hooks

_SCRIPTS = ("pen", "camera", "player", "chip", "filaments", "bars", "stage", "page")


def _template() -> str:
    """The files of ``live/browser`` as one Vue component. The scripts share one scope."""
    folder = resources.files("ssbio_abm.viz.live") / "browser"
    markup, style, *scripts = (
        (folder / name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", *(f"{name}.js" for name in _SCRIPTS))
    )
    return (
        f"<template>{markup}</template><script>{''.join(scripts)}</script>"
        f'<style id="ssbio-page">{style}</style>'
    )


def _widgets() -> Any:
    return traitlets.List().tag(sync=True, **ipywidgets.widget_serialization)


class View(ipyvuetify.VuetifyTemplate):
    """Carries requests from the browser to a `Tab`, and the replies back."""

    template = traitlets.Unicode(_template()).tag(sync=True)
    whole_window = traitlets.Bool().tag(sync=True)
    mesa_open = traitlets.Bool().tag(sync=True)
    mesa_changes = traitlets.Unicode().tag(sync=True)
    """Changes when Mesa's controls have stepped or replaced the model."""
    mesa_bar = _widgets()
    mesa_controls = _widgets()
    answer = traitlets.Callable()

    def vue_request(self, request: dict[str, Any]) -> None:
        data, buffer = self.answer(request["name"], **request["arguments"])
        self.send({"method": "reply", "args": [data, request["ticket"]]}, [buffer])


@solara.component
def Dashboard(start: Setup, whole_window: bool = False) -> None:
    """All state lives in hooks, so each browser tab and each notebook output has its own."""
    tab, first = solara.use_memo(lambda: _opened(start), [start])
    model: solara.Reactive[PageModel] = solara.use_reactive(first)
    solara.use_effect(lambda: lambda: tab.model.retire(), [tab])
    setup = model.value.setup
    mesa = SolaraViz(model, model_params={"setup": setup}, name=setup.grid.layout.design.title)
    # Mesa's controls remember the end of a run and their parameters, so each model gets new ones.
    _Frame(tab, model, whole_window, mesa.key(str(id(model.value))))


def _opened(start: Setup) -> tuple[Tab, PageModel]:
    tab = Tab(start.but(grid=start.grid.copy()))
    return tab, tab.model


@solara.component
def _Frame(
    tab: Tab, model: solara.Reactive[PageModel], whole_window: bool, mesa: solara.Element
) -> solara.Element:
    """Stands in for Solara's AppLayout, whose sidebar covers the grid in a notebook."""
    controls, bar = applayout.sidebar_portal.use_portal(), applayout.appbar_portal.use_portal()
    applayout.apptitle_portal.use_portal()
    mesa_open, set_mesa_open = solara.use_state(False)

    def answer(name: str, **arguments: Any) -> Reply:
        if name == "look" and model.value is not tab.model:  # after Mesa's own Reset
            return tab.answer("adopt", model=model.value)
        before, reply = tab.model, tab.answer(name, **arguments)
        if tab.model is not before:
            model.set(tab.model)
        return reply

    view = View.element(  # type: ignore[attr-defined]
        answer=answer,
        whole_window=whole_window,
        mesa_changes=f"{id(model.value)} {update_counter.value}",
        on_mesa_open=set_mesa_open,
        mesa_bar=[solara.Div(children=bar)] if whole_window else [],  # a notebook has its own theme
        mesa_controls=[solara.Div(children=controls).key(str(id(controls[0])))]
        if mesa_open and controls
        else [],
    )
    return solara.Div(children=[view, solara.Div(children=[mesa], style="display: none")])


class NotebookPage(reacton.core.Element):
    """Shows without the frame that Solara gives it in a notebook, which calls outside hosts."""

    def __init__(self, start: Setup) -> None:
        super().__init__(Dashboard, args=(start,))

    def _ipython_display_(self, **_: Any) -> None:
        display(reacton.core.make(Dashboard(*self.args)))
