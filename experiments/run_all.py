"""Runs every experiment: ``python experiments/run_all.py [FOLDER]``, by default into results/."""

import argparse
import os
import runpy
from pathlib import Path

SCRIPTS = [
    *(f"figure_{n}" for n in range(1, 7)),
    "paper_numbers",
    "reliability",
    "scaling",
    "scatter",
    "movie_pictures",
    "division",
    "chips",
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", default="results")
os.environ["SSBIO_RESULTS"] = parser.parse_args().folder
for script in SCRIPTS:
    runpy.run_path(str(Path(__file__).with_name(f"{script}.py")))
