"""What the page shows, with no widgets: the settings of one tab, and the model that they make."""

import dataclasses
import math
import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssbio_abm import checks, limits
from ssbio_abm.analysis.path_audit import audit_path
from ssbio_abm.analysis.planning import plan
from ssbio_abm.analysis.readout import ReadOut, call_exits
from ssbio_abm.analysis.robustness import sensitivity
from ssbio_abm.analysis.solving import without_memory
from ssbio_abm.analysis.tally import Tally
from ssbio_abm.device.grid import SETTINGS, Grid, checked_grid
from ssbio_abm.errors import InfeasibleError, InputError
from ssbio_abm.notation import listing, parse_probability, parse_values, parse_whole, percent
from ssbio_abm.simulation.model import FilamentModel
from ssbio_abm.simulation.paths import Path
from ssbio_abm.theory.exact import traffic

CONFIDENCE = 0.99
HEAT_MAPS = {
    "none": "",
    "traffic": "share of filaments",
    "errors": "wrong turns so far",
    "sensitivity": "exits misread if stuck",
}
_WITHOUT_PLAN = 1000


@dataclass(frozen=True)
class Setup:
    """The settings of a page. Making one that cannot be drawn is refused."""

    grid: Grid
    filaments: int | None = None
    """None for the plan."""
    feed: int | None = None
    seed: int = 1

    def __post_init__(self) -> None:
        total = checked_grid(self.grid).total
        limits.require(total, limits.PAGE_TOTAL, "the values add up to {}", "use smaller ones")
        if self.filaments is not None:
            number = checks.filaments(self.filaments)
            limits.require(number, limits.PAGE_FILAMENTS, "that is {} filaments", "use fewer")

    def texts(self) -> dict[str, str]:
        """What each field shows."""
        grid = self.grid
        feed = grid.timing.feed_rate if grid.timing else self.feed
        numbers = {"filaments": self.filaments, "feed": feed, "seed": self.seed}
        return {
            "values": " ".join(map(str, grid.values)),
            **{
                name: " ".join(map(str, np.atleast_1d(getattr(grid, name))))
                for name in ("pass_error", "split_ratio", "loss")
            },
            **{name: "" if value is None else str(value) for name, value in numbers.items()},
        }

    def with_text(self, name: str, text: str) -> "Setup":
        """These settings with one field typed anew. New values start from a healthy chip."""
        grid, text = self.grid, text.strip()
        if name == "values":
            values = tuple(parse_values(text))
            settings = {key: getattr(grid, key) for key in SETTINGS}
            return self if values == grid.values else self.with_grid(Grid(values, **settings))
        if name in ("pass_error", "split_ratio", "loss"):
            if name == "pass_error":
                grid.require_plain_pass_junctions()
            words = text.replace(" %", "%").split() or [""]
            parts = [parse_probability(word, name.replace("_", " ")) for word in words]
            return self.with_grid(grid.copy(**{name: parts[0] if len(parts) == 1 else parts}))
        if name == "feed" and grid.timing:
            try:
                rate = float(text)
            except ValueError:
                raise InputError(f"feed must be a number, not {checks.shown(text)}") from None
            return self.with_grid(
                grid.copy(timing=dataclasses.replace(grid.timing, feed_rate=rate))
            )
        if name == "seed":
            return dataclasses.replace(self, seed=parse_whole(text, name))
        number = parse_whole(text, name, 1) if text else None
        return dataclasses.replace(self, **{name: number})  # type: ignore[arg-type]

    def with_grid(self, grid: Grid) -> "Setup":
        return dataclasses.replace(self, grid=grid)

    @cached_property
    def design(self) -> Grid:
        """The grid that the expectation and the thresholds are computed for."""
        return without_memory(self.grid)

    @cached_property
    def size(self) -> tuple[int, str]:
        """The number of filaments to run, and a remark on it."""
        try:
            planned = plan(self.design, CONFIDENCE).filaments
        except InfeasibleError:
            return (
                self.filaments or _WITHOUT_PLAN,
                "No practical number of filaments is enough for this chip.",
            )
        remark = f"The plan for {percent(CONFIDENCE)} is {planned:,} filaments."
        if self.filaments is None and planned > limits.PAGE_FILAMENTS:
            return (
                limits.PAGE_FILAMENTS,
                f"{remark} The page runs {limits.PAGE_FILAMENTS:,} at most.",
            )
        return self.filaments or planned, remark

    @cached_property
    def harm(self) -> np.ndarray:
        return sensitivity(self.design, filaments=self.size[0])


class Bench:
    """One tab's current settings. Mesa's Reset button builds a new `Experiment` from it."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup


class Experiment(FilamentModel):
    """The model of the page. Mesa steps it in one thread while another draws it, hence the lock."""

    def __init__(self, bench: Bench) -> None:
        setup = self.setup = bench.setup
        filaments, _ = setup.size
        feed = setup.feed or math.ceil(filaments / (2 * setup.grid.total + 8))
        self.lock = threading.RLock()
        super().__init__(
            setup.grid, filaments, feed=None if setup.grid.timing else feed, random_seed=setup.seed
        )

    def step(self) -> None:
        with self.lock:
            if self.running:
                super().step()

    def read_out(self) -> ReadOut:
        counts = self.collector.counts
        return call_exits(
            self.setup.design,
            counts,
            None,
            CONFIDENCE,
            None if self.lost else self.exited or None,
            "exact",
            False,
        )

    def verdict(self, result: ReadOut) -> tuple[str, str]:
        """The answer so far, and how far to trust it."""
        if not self.exited:
            return "No filament has reached an exit" + (
                " yet." if self.running else "."
            ), self.setup.size[1]
        sums = listing(result.sums, 16) or "none"
        sums += f" ({len(result.sums)} in all)" if len(result.sums) > 16 else ""
        what = "subset sums" if self.grid.problem == "subset-sum" else "unions of disjoint masks"
        answer = f"{'So far the' if self.running else 'The'} {what} read: {sums}"
        trust = f"Confidence that every call is right: {percent(result.confidence)}."
        if not result.fits and not self.running:
            trust = "No confidence can be given, as the counts do not fit the model."
        elif result.confidence < CONFIDENCE:
            trust += " Not enough yet." if self.running else f" Too low. {self.setup.size[1]}"
        if self.setup.design is not self.grid:
            trust += " (For the design without its junctions with memory.)"
        return answer, trust

    def heat(self, name: str) -> np.ndarray | None:
        if name == "traffic":
            return traffic(self.setup.design)
        if name == "sensitivity":
            return self.setup.harm
        if name != "errors":
            return None
        errors = np.zeros((self.grid.total, self.grid.total))
        tally = Tally.of_paths(self.collector.paths(self.grid))
        rows, columns, entrances = (
            part[:, None] for part in (tally.rows, tally.columns, tally.entrances)
        )
        wrong = self.grid.is_wrong_turn(rows, columns, entrances, [0, 1])
        np.add.at(errors, (tally.rows, tally.columns), (tally.counts[:, :2] * wrong).sum(axis=1))
        return errors

    def story(self, number: int) -> tuple[Path | None, str]:
        """The path of one filament so far, and its audit in words."""
        if number >= self.launched:
            return None, f"Filament {number} has not been launched."
        if self.collector.finished[number]:
            path = self.collector.path(number)
            return path, str(audit_path(path, self.setup.design)).replace("\n", " ")
        path = next(filament.path for filament in self.moving if filament.number == number)
        errors = " ".join(map(str, path.errors[:10]))
        return path, f"On its way, at {path.nodes[-1]}. " + (
            f"It erred at {errors}." if errors else "No wrong turn so far."
        )
