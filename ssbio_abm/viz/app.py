"""The module that Solara's server loads. `serving.serve` says what to show before it starts."""

import solara

from ssbio_abm.viz import serving
from ssbio_abm.viz.dashboard import Dashboard


@solara.component
def Page() -> None:
    Dashboard(serving.served[-1])
