"""The pictures of the movie guide, from that guide's own simulated movie."""

import contextlib
import re
import tempfile
from pathlib import Path

from common import OUT

import ssbio_abm as ssb
from ssbio_abm.viz.movie_plot import closeups
from ssbio_abm.viz.style import figure_of, save_figure

guide = (Path(__file__).resolve().parents[1] / "docs" / "guides" / "movie.md").read_text()
example: dict = {}
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    exec(re.findall(r"```python\n(.*?)```", guide, re.DOTALL)[0], example)
seen = ssb.read_movie(example["frames"], example["chip"])
suspects = ssb.fit_junctions(example["chip"].nominal(), seen).suspects
OUT.mkdir(parents=True, exist_ok=True)
chip = figure_of(lambda ax: ssb.plots.tracks(seen, suspects=suspects, ax=ax), width=5.6, height=5.4)
save_figure(chip, OUT / "movie_projection.png", dpi=90)
draw, (width, height), _ = next(closeups(seen, suspects))
save_figure(figure_of(draw, width=width, height=height), OUT / "movie_strips.png", dpi=110)
