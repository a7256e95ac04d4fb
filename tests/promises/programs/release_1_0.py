"""Programs in the style of 1.0. Each function returns plain values."""

import ssbio_abm as ssb


def own_junction():
    class Leaning(ssb.Junction):
        def probabilities(self, heading):
            return (0.7, 0.25) if heading == ssb.Heading.DOWN else (0.1, 0.8)

    grid = ssb.Grid([2, 3], 0.05, loss=0.01)
    grid[1, 0] = Leaning()
    run = ssb.simulate(grid, 200, seed=1, engine="mesa")
    return ssb.exit_probabilities(grid), ssb.plan(grid).filaments, run.counts, run.lost


def junction_with_memory_that_tags_filaments():
    """The tags have names that later releases gave to the filament."""
    seen = []

    class Tagging(ssb.PassJunction):
        def route(self, filament, rng):
            if filament.node[0] == 1:
                filament.arrival, filament.exit = filament.time, "tagged"
            seen.append([filament.number, filament.node, filament.arrival, filament.exit])
            return super().route(filament, rng)

    grid = ssb.Grid([4], timing=ssb.Timing(speed_spread=1))
    grid[1:4] = Tagging(0.2, loss=0.1)
    run = ssb.simulate(grid, 6, seed=2)
    return seen, run.counts, run.paths.times


def own_model():
    class Logging(ssb.FilamentModel):
        def __init__(self, values):
            super().__init__(ssb.Grid(values, 0.1, loss=0.05), 12, feed=4, random_seed=3)
            self.chip, self.finished, self.born, self.log = "mine", [], "today", []

        def step(self):
            super().step()
            self.log.append([[one.node, one.heading] for one in self.moving])

    model = Logging([1, 2])
    model.run_model()
    return model.log, model.counts, model.lost, model.clock, model.chip, model.born


def own_grid():
    class Named(ssb.Grid):
        def __init__(self, values, *arguments, **settings):
            super().__init__(values, *arguments, **settings)
            self._name = f"chip of {len(self.values)}"

        def map(self):
            return self._name

    grid = Named([1, 3], 0.05).copy(pass_error=0.1)
    run = ssb.simulate(grid, 50, seed=1, engine="mesa")
    return run.grid.map(), ssb.exit_probabilities(grid), run.counts


def grid_with_its_own_resets():
    class Barred(ssb.Grid):
        def resets(self):
            return [(2, 2)]

        def is_reset(self, row, column):
            return (row == 2) & (column == 2)

        def design(self, row, column):
            return ssb.ResetJunction() if (row, column) == (2, 2) else super().design(row, column)

    grid = Barred([2, 3], 0.02).copy(pass_error=0.05)
    return ssb.simulate(grid, 50, seed=1, engine="mesa").counts


def fit_and_paper():
    grid = ssb.Grid([2, 5])
    counts = [238, 8, 231, 12, 12, 231, 20, 248]
    papers = ssb.paper.plan(ssb.Grid([5, 6, 7], 0.02))
    return ssb.fit(grid, counts).pass_error, papers.filaments, papers.per_path
