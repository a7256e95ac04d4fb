"""Each kind of extension works at each entry point, or is refused there by its name."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import needs, ssbio, with_junction

import ssbio_abm as ssb
from ssbio_abm.viz.live.setup import Setup
from ssbio_abm.viz.live.tab import Tab

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")]

# Each extension keeps all filaments from the last exit, so ignoring it cannot pass.
FILAMENTS, LAST = 200, 5


class OwnJunction(ssb.Junction):
    def probabilities(self, heading):
        return 1.0, 0.0


class OwnMemory(ssb.Junction):
    def route(self, filament, rng):
        return ssb.Heading.DOWN


class OwnDesign(ssb.Design):
    def role(self, row, columns):
        return np.where((row == 2) & (columns == 2), ssb.Role.RESET, super().role(row, columns))


class OwnFilament(ssb.Filament):
    def step(self):
        self.remove() if self.node == (3, 3) else super().step()


class OwnModel(ssb.FilamentModel):
    def step(self):
        self.moving = [one for one in self.moving if one.node != (3, 3)]
        super().step()


PLAIN = ssb.Grid([2, 3])
EXTENSIONS = {
    "OwnJunction": (with_junction(PLAIN, (2, 2), OwnJunction()), {}),
    "OwnMemory": (with_junction(PLAIN, (2, 2), OwnMemory()), {}),
    "OwnDesign": (ssb.Grid(OwnDesign([2, 3])), {}),
    "OwnFilament": (PLAIN, {"filament_class": OwnFilament}),
    "OwnModel": (PLAIN, {"model_class": OwnModel}),
}


def run(grid, own, **options):
    return ssb.simulate(grid, FILAMENTS, seed=1, **own, **options)


def model(grid, own):
    kind = own.get("model_class", ssb.FilamentModel)
    made = kind(grid=grid, filaments=FILAMENTS, filament_class=own.get("filament_class"))
    made.run_model()
    return made


def sweep(grid, own):
    """Its table holds no counts, but tells whether the last exit was called."""
    keys = {"sets": [grid.layout.design], "filaments": FILAMENTS}
    keys["method"] = "paper" if grid.layout.is_plain else "exact"  # or its mirror would call it
    row = ssb.run_sweep(keys, processes=1, prepare=lambda made: grid, **own).iloc[0]
    return 1 - row["missed"] if grid.valid_exits()[LAST] else row["spurious"]


def command(grid, own):
    ssb.save_device(grid, "chip.toml")
    classes = {"junction_class": OwnJunction} | own
    if grid.with_memory():
        classes["junction_class"] = OwnMemory
    flags = [
        f"--{flag.replace('_', '-')}={__file__}:{one.__name__}" for flag, one in classes.items()
    ]
    return ssbio("solve chip.toml --filaments 200 --seed 1 --json", *flags).json["counts"][LAST]


def page(grid, own):
    tab = Tab(Setup(grid, FILAMENTS, **own))
    while tab.model.running:
        frame = tab.answer("hurry").data["frame"]
    assert tab.answer("download", file="figure.pdf").buffer
    assert "error" not in tab.answer("audit").data
    return frame["counts"][LAST]


def components(grid, own):
    solara, picture = needs("solara"), needs("ssbio_abm.viz.components").Picture
    finished = model(grid, own)
    for component in (ssb.make_grid_component(), ssb.make_counts_component()):
        _, context = solara.render(component(finished), handle_error=False)
        news = json.loads(context.find(picture).widget.news)
        context.close()
    return news["frame"]["counts"][LAST]


def plot(grid, own):
    result = ssb.read_out(grid.nominal(), run(grid, own))
    for ax in (
        ssb.plots.counts(grid, result),
        ssb.plots.grid(grid, paths=list(run(grid, own).paths)[:3]),
    ):
        plt.close(ax.figure)
    return result.counts[LAST]


def saved(grid, own):
    ssb.save_run(run(grid, own), "run")
    return ssb.load_run("run").counts[LAST]


def audit(grid, own):
    result = ssb.audit(run(grid, own))
    assert result.suspects == []
    return result.run.counts[LAST]


# Each gives the filaments at the last exit. The second entry names who may be refused there.
ENTRIES = {
    "simulate": (lambda grid, own: run(grid, own).counts[LAST], ""),
    "fast": (lambda grid, own: run(grid, own, engine="fast").counts[LAST], "Memory Filament Model"),
    "counts": (
        lambda grid, own: run(grid, own, engine="counts").counts[LAST],
        "Memory Filament Model",
    ),
    "model": (lambda grid, own: model(grid, own).counts[LAST], ""),
    "solve": (lambda grid, own: ssb.solve(grid, seed=1, filaments=200, **own).run.counts[LAST], ""),
    "solve for a target": (
        lambda grid, own: ssb.solve(grid, target=3, seed=1, **own).run.counts[LAST],
        "",
    ),
    "until sure": (
        lambda grid, own: ssb.solve(grid, seed=1, filaments=200, until_sure=True, **own).run.counts[
            LAST
        ],
        "Memory Filament Model",
    ),
    "command": (command, ""),
    "sweep": (sweep, ""),
    "page": (page, ""),
    "components": (components, ""),
    "plots": (plot, ""),
    "saved run": (saved, ""),
    "audit": (audit, "Memory"),
}


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("entry", ENTRIES)
def test_it_works_or_is_refused_by_name(entry, extension):
    at_last_exit, refused = ENTRIES[entry]
    if extension.removeprefix("Own") in refused.split():
        with pytest.raises(ssb.UnsupportedError, match=extension):
            at_last_exit(*EXTENSIONS[extension])
    else:
        assert at_last_exit(*EXTENSIONS[extension]) == 0


@pytest.mark.parametrize("entry", ENTRIES)
def test_without_an_extension_filaments_reach_the_last_exit(entry):
    assert ENTRIES[entry][0](PLAIN, {}) > 0


@pytest.mark.parametrize("start", [ssb.page, lambda grid, **own: ssb.simulate(grid, 5, **own)])
def test_a_model_that_takes_other_arguments_is_refused_by_name(start):
    class Sliding(ssb.FilamentModel):
        def __init__(self, pass_error=0.02):
            super().__init__(ssb.Grid([2], pass_error))

    needs("solara")
    with pytest.raises(ssb.UnsupportedError, match="Sliding"):
        start(PLAIN, model_class=Sliding)
    with pytest.raises(ssb.InputError, match="model_class"):
        start(PLAIN, model_class=OwnFilament)
