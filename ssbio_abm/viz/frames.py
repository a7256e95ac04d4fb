"""The page's two pictures. What does not move is drawn once and kept as pixels."""

import io
import threading
import warnings
from collections.abc import Callable, Hashable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ssbio_abm.analysis.readout import ReadOut
from ssbio_abm.device.grid import Position
from ssbio_abm.errors import SsbioWarning
from ssbio_abm.simulation.paths import Path
from ssbio_abm.theory import paper
from ssbio_abm.theory.exact import exact_model
from ssbio_abm.viz import exit_plots, grid_plot
from ssbio_abm.viz.experiment import HEAT_MAPS, Experiment
from ssbio_abm.viz.style import GREEN, INK, RED, axes

GRID_SIZE, COUNTS_SIZE = (470, 470), (480, 330)
"""In pixels of the page."""

_SHARPNESS = 1.5
_MOST_FILAMENTS_DRAWN = 2000
_DRAWING = threading.Lock()  # Matplotlib's fonts are shared by all tabs


class _Picture:
    def __init__(self, size: tuple[int, int], box: tuple[float, float, float, float]) -> None:
        self.figure = Figure((size[0] / 96, size[1] / 96), dpi=96 * _SHARPNESS)
        self.canvas, self.box = FigureCanvasAgg(self.figure), box
        self.key: Hashable = None
        self.ax = self.figure.add_axes(box)
        self.background = None

    def png(
        self, key: Hashable, still: Callable[[Axes], None], moving: Callable[[Axes], None]
    ) -> bytes:
        """Draw `still` if `key` has changed, and `moving` over it."""
        with _DRAWING:
            if key != self.key:
                self.figure.clear()
                self.ax = axes(self.figure.add_axes(self.box))
                still(self.ax)
                self.ax.set_autoscale_on(False)
                self.canvas.draw()
                self.key, self.background = key, self.canvas.copy_from_bbox(self.figure.bbox)
            self.canvas.restore_region(self.background)
            before = set(self.ax.get_children())
            moving(self.ax)
            for artist in sorted(
                (a for a in self.ax.get_children() if a not in before), key=lambda a: a.zorder
            ):
                self.ax.draw_artist(artist)
                artist.remove()
            buffer = io.BytesIO()
            pixels = Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")
        pixels.save(buffer, "png", compress_level=1)
        return buffer.getvalue()


class Frames:
    """The pictures of one tab."""

    def __init__(self) -> None:
        self._grid = _Picture(GRID_SIZE, (0.1, 0.09, 0.88, 0.9))
        self._counts = _Picture(COUNTS_SIZE, (0.13, 0.14, 0.86, 0.84))

    def grid(
        self, model: Experiment, heat: str, picked: Position | None, path: Path | None
    ) -> bytes:
        scale = grid_plot.marker_scale(model.grid)

        def still(ax: Axes) -> None:
            grid_plot.grid(model.grid, heat=model.heat(heat), heat_label=HEAT_MAPS[heat], ax=ax)
            _draw_filaments(ax, np.empty((0, 2)), np.empty(0, dtype=bool), 1.0)
            grid_plot.grid_legend(ax)

        def moving(ax: Axes) -> None:
            shown = model.moving[:: 1 + len(model.moving) // _MOST_FILAMENTS_DRAWN]
            places = np.array([filament.node for filament in shown], dtype=float).reshape(-1, 2)
            # Each keeps a small offset of its own, so that a crowd looks like one.
            places += 0.5 * (np.outer([f.number for f in shown], [0.7549, 0.5698]) % 1 - 0.5)
            _draw_filaments(ax, places, model.collector.paths_so_far(shown).error_counts > 0, scale)
            if path is not None:
                grid_plot.draw_path(ax, path)
            if picked is not None:
                ax.plot(
                    picked[1], picked[0], "s", ms=max(15 * scale, 8), mfc="none", mec=INK, zorder=9
                )

        finished = model.exited + model.lost if heat == "errors" else 0
        return self._grid.png(
            (model.grid, model.filaments, heat, finished, model.random_seed), still, moving
        )

    def counts(self, model: Experiment, result: ReadOut, bands: bool) -> bytes:
        design = model.setup.design
        expected = model.filaments * exact_model(design).probabilities
        usual = expected.max() + 3.5 * expected.max() ** 0.5 + 1
        top = max(usual, 1.05 * result.counts.max())

        def moving(ax: Axes) -> None:
            exit_plots.draw_calls(ax, result)
            exit_plots.draw_thresholds(ax, result.thresholds)
            exit_plots.draw_expectation(ax, expected, "expected at the end")
            if bands:
                with warnings.catch_warnings(action="ignore", category=SsbioWarning):
                    exit_plots.draw_bands(ax, paper.bands(design, result.filaments))

        def still(ax: Axes) -> None:
            moving(ax)  # for the legend
            exit_plots.finish_exits(ax, design.total, "filaments", top)
            for artist in [*ax.lines, *ax.collections]:
                artist.remove()

        return self._counts.png((design, bands, top), still, moving)

    def junction_at(self, x: float, y: float) -> Position:
        """The row and column nearest to a click on the grid's picture."""
        pixel = x * _SHARPNESS, (GRID_SIZE[1] - y) * _SHARPNESS
        column, row = self._grid.ax.transData.inverted().transform(pixel)
        return round(row), round(column)


def _draw_filaments(ax: Axes, places: np.ndarray, erred: np.ndarray, scale: float) -> None:
    for chosen, marker, size, colour, label in (
        (~erred, "o", 5, GREEN, "filament"),
        (erred, "^", 7, RED, "filament that erred"),
    ):
        rows, columns = places[chosen].T
        ax.plot(
            columns,
            rows,
            marker,
            ms=size * max(scale, 0.5),
            mfc=colour,
            mec="white",
            mew=0.3,
            zorder=8,
            label=label,
        )
