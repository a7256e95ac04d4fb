"""Where a command's words go: results to standard output, the rest to standard error."""

from __future__ import annotations

import contextlib
import json
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self

import click

from ssbio_abm.errors import SsbioWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR_DELAY = 0.7  # seconds of work before a progress bar appears


class Report:
    """Holds warnings back until there is a result, so that a refusal stays one line."""

    def __enter__(self) -> Self:
        self._catcher = warnings.catch_warnings(record=True)
        self._caught = self._catcher.__enter__()
        warnings.simplefilter("always", SsbioWarning)
        return self

    def __exit__(self, *exception: Any) -> None:
        self._catcher.__exit__(*exception)

    def result(self, as_json: bool, data: dict[str, Any], lines: Iterable[str]) -> None:
        warned = list(dict.fromkeys(" ".join(str(w.message).splitlines()) for w in self._caught))
        self._caught.clear()
        if as_json:
            click.echo(json.dumps(data | {"warnings": warned}, default=_plain, allow_nan=False))
        else:
            click.echo("\n".join(lines))
        for message in warned:
            click.echo(f"warning: {message}", err=True)


def _plain(value: Any) -> Any:
    return value.tolist()


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]], left: Sequence[int] = ()) -> str:
    """Columns are flush right, but for those numbered in `left`."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    layout = Table(box=None, pad_edge=False)
    for number, header in enumerate(headers):
        layout.add_column(header, justify="left" if number in left else "right", no_wrap=True)
    for row in rows:
        layout.add_row(*(Text(str(cell)) for cell in row))
    console = Console(width=200, color_system=None)
    with console.capture() as capture:
        console.print(layout)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())


def bar(height: float, top: float, mark: float | None = None, width: int = 32) -> str:
    """A bar of a chart that reaches `top`, with a ``|`` at `mark`."""
    block = "\u2588" if "utf" in (getattr(sys.stdout, "encoding", "") or "").lower() else "#"
    cells = [block] * round(width * height / top) if top else []
    cells += [" "] * (width - len(cells))
    if mark is not None and top:
        cells[min(max(round(width * mark / top) - 1, 0), width - 1)] = "|"
    return "".join(cells)


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, once the work turns out long. It pulses until it is told a share."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    started = time.monotonic()

    class Delayed(progress.Progress):
        def get_renderables(self) -> Iterable[Any]:
            return super().get_renderables() if time.monotonic() - started > _BAR_DELAY else ()

    columns = (*Delayed.get_default_columns(), progress.TimeElapsedColumn())
    with Delayed(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as shown:
        task = shown.add_task(description, total=None)
        yield lambda done, total: shown.update(task, completed=done, total=total)


def check_plot(path: str | None) -> None:
    """Refuse a figure's name before the work that it is to show."""
    if path is not None:
        from ssbio_abm.viz.style import figure_format

        figure_format(path)


def save_plot(path: str, *panels: Callable[[Axes], object], height: float = 4.0) -> None:
    """Draw each of `panels` on axes of its own, side by side."""
    from matplotlib.figure import Figure

    from ssbio_abm.viz.style import save_figure

    figure = Figure((6.4 * len(panels), height), layout="constrained")
    for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        draw(ax)
    save_figure(figure, path)
