"""The files that the page hands out."""

import io
import threading

from matplotlib.figure import Figure

from ssbio_abm.analysis.readout import ReadOut
from ssbio_abm.device.grid import Position
from ssbio_abm.files.devices.device_file import device_text
from ssbio_abm.simulation.model import FilamentModel
from ssbio_abm.viz import exit_plots, grid_plot
from ssbio_abm.viz.live.watch import Watch

_DRAWING = threading.Lock()  # Matplotlib's fonts are shared by all tabs


def counts(model: FilamentModel) -> bytes:
    return str(model.result().to_frame().to_csv(index=False, lineterminator="\n")).encode()


def device(model: FilamentModel) -> bytes:
    return device_text(model.grid).encode()


def figure(watch: Watch, result: ReadOut | None, suspects: list[Position], bands: bool) -> bytes:
    """The chip beside its counts, or before there are any, beside its exit probabilities."""
    picture, buffer = Figure((12, 5.2), layout="constrained"), io.BytesIO()
    with _DRAWING:
        left, right = picture.subplots(1, 2)
        grid_plot.grid(watch.model.grid, suspects=suspects, ax=left)
        if result is None:
            exit_plots.probabilities(watch.setup.declared, ax=right)
        else:
            exit_plots.counts(watch.setup.declared, result, bands=bands, ax=right)
            picture.suptitle(f"{result.filaments:,} simulated filaments, seed {watch.setup.seed}")
        picture.savefig(buffer, format="pdf")
    return buffer.getvalue()
