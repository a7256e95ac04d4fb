"""Times ``ssbio cover`` and ``ssbio sat`` on simulated problems of the sizes of BNVerify's files.

python experiments/benchmarks/problems.py
"""

import random
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

rng = random.Random(1)


def cover_problem(elements: int, subsets: int, has_cover: bool, sizes: range) -> str:
    """Random subsets that hold every element. A cover is planted, or there is none."""
    universe = range(1, elements + 1)
    while True:
        drawn = [set(rng.sample(universe, rng.choice(sizes))) for _ in range(subsets)]
        if has_cover:
            shuffled, parts = rng.sample(universe, elements), elements // 4 + 1
            for part, place in enumerate(rng.sample(range(min(subsets, 21)), parts)):
                drawn[place] = set(shuffled[part::parts])
        elif subsets > 21:
            drawn[6:] = [subset | {1} for subset in drawn[6:]]
        unions = {frozenset()}
        for subset in drawn:
            unions |= {union | subset for union in unions if not union & subset}
        if (frozenset(universe) in unions) == has_cover and set().union(*drawn) == set(universe):
            lines = (" ".join(map(str, sorted(subset))) for subset in drawn)
            return "\n".join([f"p ec {elements}", *lines, ""])


def formula(variables: int, clauses: int) -> str:
    drawn = (rng.sample(range(1, variables + 1), 3) for _ in range(clauses))
    lines = (" ".join(str(rng.choice((v, -v))) for v in clause) + " 0" for clause in drawn)
    return "\n".join([f"p cnf {variables} {clauses}", *lines, ""])


def timed(command: str, text: str) -> tuple[float, list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "problems").write_text(text)
        line = [sys.executable, "-m", "ssbio_abm", command, f"{folder}/problems", "--seed", "1"]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        out = subprocess.run(line, capture_output=True, text=True, check=True).stdout
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return seconds, re.findall(r"^(?:Exact cover|Satisfiable): (\w+)", out, re.MULTILINE)


NINE = [(4, 4), (4, 4), (4, 4), (6, 24), (6, 25), (6, 29), (8, 54), (8, 55), (8, 62)]
JOBS = {
    "Nine covers of 4 to 8 elements and up to 62 subsets": (
        "cover",
        "".join(cover_problem(*size, n % 3 > 0, range(2, size[0])) for n, size in enumerate(NINE)),
    ),
    "21 subsets of 21 elements, with a cover": ("cover", cover_problem(21, 21, True, range(2, 7))),
    "The same size, without": ("cover", cover_problem(21, 21, False, range(2, 7))),
    "15 clauses in 5 variables": ("sat", formula(5, 15)),
    "20 clauses in 10 variables": ("sat", formula(10, 20)),
}

timed("cover", cover_problem(6, 24, True, range(2, 6)))  # compiles the fast engine, once
for name, job in JOBS.items():
    seconds, answers = timed(*job)
    print(f"{name}: {seconds:.1f} s of processor time; {' '.join(answers)}")
