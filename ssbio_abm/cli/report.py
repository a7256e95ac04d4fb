"""Where a command's words go: results to standard output, the rest to standard error."""

from __future__ import annotations

import contextlib
import json
import shutil
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import click

from ssbio_abm.errors import SsbioError, gathered_remarks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Outcome = tuple[dict[str, Any], list[str]]
"""The JSON of a result, and its lines of text."""

REFUSED = 2
_SHORTEST_BAR = 4
_BAR_DELAY = 0.7  # seconds of work before a progress bar appears


class Report:
    """Holds remarks back until there is a result, so that a refusal stays one line."""

    def __enter__(self) -> Self:
        self._closing = contextlib.ExitStack()
        self._remarks = self._closing.enter_context(gathered_remarks())
        self._closing.callback(setattr, warnings, "showwarning", warnings.showwarning)
        warnings.showwarning = self._take_warning
        self._shown: set[str] = set()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._closing.close()

    def _take_warning(self, message: Warning | str, *origin: Any, **more: Any) -> None:
        """The warnings of libraries and of the user's own code are shown like our remarks."""
        self._remarks.append(str(message))

    def _taken_remarks(self) -> list[str]:
        taken = list(dict.fromkeys(map(_one_line, self._remarks)))
        self._remarks.clear()
        return taken

    def result(self, as_json: bool, data: dict[str, Any], lines: Iterable[str]) -> None:
        remarks = self._taken_remarks()
        if as_json:
            click.echo(json.dumps(data | {"warnings": remarks}, default=_plain, allow_nan=False))
        else:
            click.echo("\n".join(lines))
        for remark in remarks:
            self._show(remark)

    def at_once(self, remark: str) -> None:
        """Show a remark that cannot wait for the result. The JSON holds it all the same."""
        self._remarks.append(remark)
        self._show(_one_line(remark))

    def _show(self, remark: str) -> None:
        if remark not in self._shown:
            self._shown.add(remark)
            click.echo(f"warning: {remark}", file=sys.stderr)  # a progress bar redirects it

    def problems(
        self, as_json: bool, jobs: Sequence[Callable[[], Outcome]], first: int | None = None
    ) -> int:
        """Do the problems of a file, numbered from `first` or 1, and give the exit status.

        Each job gives its JSON and its lines, which are printed as they come. A refusal names its
        problem, and the others go on. The JSON is one document, printed at the end.
        """
        entries, remarks, gap = [], self._taken_remarks(), list[str]()
        for number, job in enumerate(jobs, first or 1):
            try:
                data, lines = job()
            except (SsbioError, MemoryError) as error:
                entries.append({"problem": number, "error": cause_of(error)})
                click.echo(f"error: problem {number}: {cause_of(error)}", err=True)
                self._remarks.clear()
                continue
            entries.append({"problem": number} | data)
            if len(jobs) > 1:
                lines = [*gap, f"Problem {number} of {len(jobs)}", *lines]
                self._remarks[:] = [f"problem {number}: {remark}" for remark in self._remarks]
            self._remarks[:0], remarks, gap = remarks, [], [""]
            if as_json:
                remarks = self._taken_remarks()
            else:
                self.result(False, {}, lines)
        if as_json:
            self._remarks[:] = remarks
            self.result(True, {"problems": entries}, ())
        return REFUSED if any("error" in entry for entry in entries) else 0


def cause_of(error: SsbioError | MemoryError) -> str:
    if isinstance(error, MemoryError):
        return "this machine has too little memory for the job: make it smaller"
    return _one_line(str(error))


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())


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


class Bar(NamedTuple):
    """The bar of one row of a chart, with a ``|`` at `mark` and a `note` behind it."""

    height: float
    mark: float | None = None
    note: str = ""


def terminal_width() -> int:
    return shutil.get_terminal_size((100, 24)).columns


def bar_chart(
    headers: Sequence[str],
    rows: Iterable[Sequence[Any]],
    bars: Sequence[Bar],
    left: Sequence[int] = (),
    widest: int = 32,
) -> str:
    """A table with a bar behind each row, as long as the terminal has room for, or none."""
    head, *lines = table(headers, rows, left).split("\n")
    start = max(map(len, [head, *lines])) + 2
    notes = max(len(one.note) + 1 if one.note else 0 for one in bars)
    width = min(widest, terminal_width() - start - notes)
    top = max(max(one.height, one.mark or 0) for one in bars)
    for number, one in enumerate(bars):
        drawn = bar(one.height, top, one.mark, width) + " " if width >= _SHORTEST_BAR else ""
        lines[number] = (lines[number].ljust(start) + drawn + one.note).rstrip()
    return "\n".join([head, *lines])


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
