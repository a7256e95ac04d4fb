"""Programs in the style of 1.2. Each function returns plain values."""

import ssbio_abm as ssb


def model_class_in_simulate():
    class Flushing(ssb.FilamentModel):
        def __init__(self, chip, number, **options):
            super().__init__(chip, number, feed=5, **options)
            self.finished, self.chance = "mine", 0.5

        def step(self):
            if self.steps == 3:
                self.moving = self.moving[::2]
            super().step()

    run = ssb.simulate(ssb.Grid([2, 3], 0.1), 30, seed=1, model_class=Flushing)
    return run.counts, run.lost, run.paths.removed


def filament_with_its_own_use_for_our_names():
    class Own(ssb.Filament):
        def step(self):
            self.exit, self.parent, self.finished = "east", self, True
            self.draws = [0.99] * 5 if self.number % 2 else self.draws
            super().step()

    return ssb.simulate(ssb.Grid([2, 3], 0.1), 10, seed=1, filament_class=Own).paths.exits


def reseeded_model_with_a_replaced_junction():
    model = ssb.FilamentModel(ssb.Grid([2, 3], 0.1, landing=0.2), 40, feed=10, random_seed=1)
    model.step()
    model.random_seed, model.grid[3] = 7, ssb.WearingJunction(0.1, 0.02)
    model.run_model()
    return model.counts, model.result().paths.starts, model.result().seed


def analysis_of_two_runs():
    runs = {"a": [238, 8, 231, 12, 12, 231, 20, 248], "b": [120, 9, 110, 7, 8, 131, 5, 118]}
    result = ssb.analyze(ssb.Grid([2, 5]), runs)
    return result.read_out.sums, result.blind.sums, result.estimates, result.comparison.ratio
