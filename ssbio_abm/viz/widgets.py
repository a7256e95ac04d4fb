"""What the page and the components for a user's own app share: Mesa's parts, and the templates."""

from importlib import resources

import solara.settings

# Solara warns about the hooks of a component of Mesa 3.3 that is not used here.
_check_hooks, solara.settings.main.check_hooks = solara.settings.main.check_hooks, "off"
try:
    from mesa.visualization import SolaraViz
    from mesa.visualization.utils import force_update, update_counter
finally:
    solara.settings.main.check_hooks = _check_hooks

__all__ = ["SolaraViz", "force_update", "template", "update_counter"]

_DRAWING = ("pen", "camera", "player", "chip", "filaments", "bars", "stage")


def template(name: str) -> str:
    """Files of ``live/browser`` as one Vue component. The scripts share one scope."""
    folder = resources.files("ssbio_abm.viz.live") / "browser"
    markup, style, *scripts = (
        (folder / file).read_text(encoding="utf-8")
        for file in (f"{name}.html", "page.css", *(f"{one}.js" for one in (*_DRAWING, name)))
    )
    return (
        f"<template>{markup}</template><script>{''.join(scripts)}</script>"
        f'<style id="ssbio-page">{style}</style>'
    )
