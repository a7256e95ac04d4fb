"""Programs in the style of 1.1. Each function returns plain values."""

import numpy as np

import ssbio_abm as ssb

TIMED = ssb.Grid([2, 3], 0.1, loss=0.03, timing=ssb.Timing(feed_rate=2, speed_spread=1))


def filament_that_rests_leaves_and_divides():
    """Its methods and attributes have the names that a physicist would choose."""

    class Restless(ssb.Filament):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.junction, self.state, self.position = "none yet", "young", 0

        def advance(self):
            self.junction = self.node
            super().step()

        def detach(self):
            self.remove()

        def step(self):
            draw = self.random.random()
            if draw < 0.05:
                self.detach()
            elif draw < 0.8:
                self.advance()
            if draw > 0.7:
                self.divide()

    reporters = {name: name for name in ("number", "parent", "exit", "time", "junction")}
    values = []
    for grid in (TIMED, TIMED.copy(timing=None)):
        model = ssb.FilamentModel(
            grid, 4, random_seed=1, filament_class=Restless, agent_reporters=reporters
        )
        model.run_model()
        frame = model.datacollector.get_agent_vars_dataframe()
        values.append([frame.fillna(-1).to_dict("list"), model.born, model.counts, model.clock])
    return values


def filament_that_steers_its_arrival():
    class Pausing(ssb.Filament):
        def step(self):
            self.speed = 2.0 + self.node[0]
            super().step()
            self.arrival += 1.5

    return ssb.simulate(TIMED, 5, seed=1, filament_class=Pausing).paths.times


def model_that_delays_plain_filaments():
    class Delaying(ssb.FilamentModel):
        def step(self):
            super().step()
            for filament in self.moving if self.steps == 2 else ():
                filament.arrival += 100

    model = Delaying(TIMED, 6, random_seed=1)
    model.run_model()
    return model.result().paths.times, model.counts


def model_with_methods_of_its_own():
    class Feeding(ssb.FilamentModel):
        def launch(self):
            self.feed += 1

        def step(self):
            self.launch()
            super().step()

    model = Feeding(ssb.Grid([1, 2], 0.1), 20, feed=1, random_seed=1)
    model.run_model()
    return model.datacollector.get_model_vars_dataframe()[["launched", "moving"]].to_dict("list")


def own_design():
    class Forced(ssb.Design):
        def role(self, row, columns):
            return np.where((row == 2) & (columns == 0), ssb.Role.FORCE, super().role(row, columns))

    grid = ssb.Grid(Forced([2, 3]), 0.02)
    run = ssb.simulate(grid, 50, seed=1, engine="mesa")
    return ssb.exit_probabilities(grid), grid.valid_exits(), run.counts, run.subset(5)


def grid_with_a_name_of_a_result():
    class Plan(ssb.Grid):
        pass

    return "rows" in Plan([1, 2])._repr_html_()


def modules_that_moved():
    from ssbio_abm.analysis.calls import ReadOut
    from ssbio_abm.analysis.witness import search

    from ssbio_abm.analysis import robustness

    found = search(ssb.Grid([2, 3]), 5, seed=1)
    return found.witness, ReadOut is ssb.results.ReadOut, robustness.chip_yield is ssb.chip_yield
