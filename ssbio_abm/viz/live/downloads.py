"""The files that the page offers."""

import threading

from matplotlib.figure import Figure

from ssbio_abm.analysis.readout import ReadOut
from ssbio_abm.device.grid import Position
from ssbio_abm.errors import InputError
from ssbio_abm.files.devices.device_file import device_text
from ssbio_abm.viz import exit_plots, grid_plot
from ssbio_abm.viz.live.watch import Watch
from ssbio_abm.viz.style import rendered

_DRAWING = threading.Lock()  # all tabs share Matplotlib's fonts


def counts(watch: Watch) -> bytes:
    if not watch.has_counts:
        raise InputError("there are no counts yet: press Play first", code="no-counts")
    return str(watch.model.result().to_frame().to_csv(index=False, lineterminator="\n")).encode()


TEXT_FILES = {
    "counts.csv": counts,
    "device.toml": lambda watch: device_text(watch.model.grid).encode(),
    "design.toml": lambda watch: watch.setup.declared_text.encode(),
}


def figure(watch: Watch, result: ReadOut | None, suspects: list[Position], bands: bool) -> bytes:
    """The chip beside its counts, or beside its exit probabilities if there are no counts yet."""
    picture = Figure((12, 5.2), layout="constrained")
    with _DRAWING:
        left, right = picture.subplots(1, 2)
        grid_plot.grid(watch.model.grid, suspects=suspects, ax=left)
        if result is None:
            exit_plots.probabilities(watch.setup.declared, ax=right)
        else:
            exit_plots.counts(watch.setup.declared, result, bands=bands, ax=right)
            picture.suptitle(
                f"{watch.model.launched:,} simulated filaments, seed {watch.setup.seed}"
            )
        return rendered(picture, "pdf")
