"""Programs in the style of 1.3. Each function returns plain values."""

import ssbio_abm as ssb


def size_of_an_experiment():
    found = ssb.plan(ssb.Grid([1, 2], 0.02), hours=0.1, pitch=20).experiment
    return found.filaments, found.minutes, found.junctions, found.on_chip, found.frames_per_second


def model_with_mesas_seed():
    class Experiment(ssb.FilamentModel):
        def __init__(self, pass_error=0.1, **kwargs):
            super().__init__(ssb.Grid([1, 2], pass_error), 30, **kwargs)

    model = Experiment(seed="8")
    model.run_model()
    return model.random_seed, model.counts
