"""Renders the model's timed paths as a fluorescence movie, with the flaws of real ones.

python experiments/movie_renderer.py chip.tif
"""

import sys
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import tifffile
from scipy.ndimage import gaussian_filter, gaussian_filter1d

import ssbio_abm as ssb
from ssbio_abm.mask import cells, shapes

BACKGROUND, OFFSET, READ_NOISE = 40, 100, 2  # photons, camera counts and camera counts
DOT = 0.7  # pixels between the dots of which a filament is drawn


@dataclass(frozen=True)
class Scene:
    """The chip, the filaments and the microscope. Lengths are in channels unless stated."""

    pixels: float = 14  # to a channel down
    diagonal: tuple[float, float] = (1, 1)  # as x and y, where down is (0, 1); on a mask, (1, 0)
    turn: float = 0.0  # radians
    mirror: bool = False
    bend: float = 0.06  # the greatest bulge of a channel; any bend also gives splits their shape
    returns: bool = False  # whether a channel leads from the exits back to the entrance
    mask: bool = False  # whether the chip is that of ssbio export, which has its own shape
    view: tuple[float, float, float, float] = (0, 1, 0, 1)  # left, right, top and bottom, as shares
    on_chip: float = 10
    lengths: tuple[float, float] = (0.2, 2)
    frames: float = 3  # to a channel down
    pauses: float = 0.002  # the probability, in each frame, that a filament stops for some frames
    light: float = 60  # photons at the brightest pixel of a filament
    blur: float = 1.2  # pixels: the standard deviation of the point spread function
    drift: tuple[float, float] = (4, -3)  # pixels, over the whole movie
    flicker: float = 0.03
    defocused: float = 0.01  # the share of the frames, in runs of up to 10
    gliders: float = 1  # filaments on the resist, at any time
    floaters: float = 0.5  # blurred objects in the solution, at any time
    dust: int = 6  # bright specks, and as many stuck filaments
    covered: tuple[tuple[float, float], ...] = ()  # the row and column of each opaque speck


CLEAN = {"bend": 0, "pauses": 0, "flicker": 0, "defocused": 0, "gliders": 0, "floaters": 0}


class Movie(NamedTuple):
    frames: np.ndarray
    corners: np.ndarray
    """In the first frame."""
    run: ssb.Run


class Chip:
    """Where the channels lie in the image."""

    def __init__(self, grid: ssb.Grid, scene: Scene, rng: np.random.Generator) -> None:
        self.grid, self.scene, size = grid, scene, grid.total
        axes = np.array([[0, 1], np.subtract(scene.diagonal, [0, 1])])  # a row; a column
        cos, sin = np.cos(scene.turn), np.sin(scene.turn)
        self.axes = scene.pixels * axes @ [[cos, sin], [-sin, cos]] * [1 - 2 * scene.mirror, 1]
        way_back = [(size + 2, -2), (-3, -2), (-2, 0)] if scene.returns else []
        box = [(-2, 0), (size + 2, 0), (size + 2, size), (size, size), *way_back] @ self.axes
        self.origin = scene.pixels + 6 - box.min(axis=0)
        self.width, self.height = (box.max(axis=0) + self.origin + scene.pixels + 6).astype(int)
        self.way_back = self.points(np.reshape(way_back, (-1, 2)))
        self.bulges = rng.uniform(-scene.bend, scene.bend, (size + 4, size + 1, 2))

    def points(self, nodes: Any) -> np.ndarray:
        return np.asarray(nodes) @ self.axes + self.origin

    def line(self, nodes: list[tuple[int, int]]) -> np.ndarray:
        """The centre line through `nodes`. At a split, both inlets share a straight piece."""
        points, line = self.points(nodes), []
        shared = ([[1, 0], [1, 1]] @ self.axes).sum(axis=0)
        shared *= 0.24 * self.scene.pixels / np.hypot(*shared)
        for number, (row, column) in enumerate(nodes):
            if number:
                x, y = points[number] - points[number - 1]
                bulge = self.bulges[row, column, column - nodes[number - 1][1]]
                across = bulge * self.scene.pixels * np.array([-y, x]) / np.hypot(x, y)
                line.append(points[number] - [x / 2, y / 2] + across)
            if self.scene.bend and row in self.grid.split_rows:
                line += [points[number] - shared, points[number] + shared]
            else:
                line.append(points[number])
        return np.array(line)

    def route(self, path: Any) -> np.ndarray:
        """The line of a filament, with its way to the entrance and from its exit."""
        total = self.grid.total
        before = [] if path.landed else [(-2, 0), (-1, 0)]
        after = [] if path.exit is None else [(total + 1, path.exit), (total + 2, path.exit)]
        return np.vstack(
            [self.line(before + path.nodes + after), *(self.way_back if after else ())]
        )


class MaskChip(Chip):
    """A subset sum chip as ssbio export draws it. Places on the mask are x + iy, in pitches."""

    def __init__(self, grid: ssb.Grid, scene: Scene, rng: np.random.Generator) -> None:
        super().__init__(grid, replace(scene, diagonal=(1, 0)), rng)
        self.rng, self.heart = rng, shapes.heart(1j, 1.5, 2.7, 0.02).points @ [1, 1j]
        low = -(grid.total + 1.5) * 1j
        self.loop = [low - 0.8, low - 2.2, -2.2 + 5j, 5j, 3.5j]
        box = self.pixels([*self.loop, 1.5 + 5j, grid.total + 0.6, grid.total + 0.6 + 0.5j])
        self.origin += scene.pixels - box.min(axis=0)
        self.width, self.height = (np.ptp(box, axis=0) + 2 * scene.pixels).astype(int)

    def pixels(self, places: Any) -> np.ndarray:
        x, y = np.real(places), np.imag(places)
        return self.points(np.column_stack([x - y, x]))

    def route(self, path: Any) -> np.ndarray:
        """Round the loading zone, along the cells' centre lines, and by the return channel."""
        inlet, outlet = np.dot(cells._INLET[1:-1], [1, 1j]), np.dot(cells._OUTLET[1:-1], [1, 1j])
        places = [*self.rng.choice(self.heart, 4), *self.heart[1:][:: self.rng.choice([-1, 1])], 1j]
        headings = [0, *np.diff([column for _, column in path.nodes]), 0]
        for (row, column), came, goes in zip(path.nodes, headings, headings[1:], strict=False):
            way_in, way_out = np.array([0.42j, 0.2 + 0.22j, 0.02 + 0.09j]), np.array([0, -0.5j])
            if row == self.grid.total:
                way_in, way_out = inlet, np.array([0.26 - 0.26j, 0.08 - 0.62j, -0.7j])
            elif row in self.grid.split_rows:
                way_in, way_out = inlet, outlet
            for way, is_diagonal in (way_in, came), (way_out, goes):
                places += [
                    *(column + (column - row) * 1j + (-1j * way.conj() if is_diagonal else way))
                ]
        line = self.pixels(places + ([] if path.exit is None else self.loop))
        along = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))) / self.scene.pixels
        even = [np.interp(np.arange(0, along[-1], 0.02), along, axis) for axis in line.T]
        return gaussian_filter1d(even, 2).T  # rounds the bends


def glide(line: np.ndarray, start: float, step: float, scene: Scene, rng: Any) -> np.ndarray:
    """The dots of a filament that moves `step` pixels a frame: their frame, x, y and light."""
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    length = scene.pixels * np.exp(rng.uniform(*np.log(scene.lengths)))
    steps = step * rng.normal(1, 0.1, int(1.3 * (along[-1] + length) / step) + 30)
    for stop in np.flatnonzero(rng.random(len(steps)) < scene.pauses):
        steps[stop : stop + rng.integers(2, 8)] = 0
    body = (np.cumsum(steps) - step * (start % 1))[:, None] - np.arange(0, length, DOT)
    frames, _ = shown = np.nonzero((body > 0) & (body < along[-1]))
    x, y = (np.interp(body[shown], along, axis) for axis in line.T)
    return np.column_stack([int(start) + frames, x, y, np.full(len(x), rng.lognormal(0, 0.2))])


def spread(dots: np.ndarray, blur: float, shape: tuple[int, int]) -> np.ndarray:
    """The image of dots (x, y and light), in which a line of them peaks at their light."""
    near = np.arange(-int(3 * blur), int(3 * blur) + 2)
    x, y = (np.floor(dots[:, [axis]]).astype(int) + near for axis in (0, 1))
    across = np.exp(-0.5 * ((x - dots[:, [0]]) / blur) ** 2) * ((x >= 0) & (x < shape[1]))
    down = np.exp(-0.5 * ((y - dots[:, [1]]) / blur) ** 2) * ((y >= 0) & (y < shape[0]))
    down *= dots[:, [2]] * DOT / (np.sqrt(2 * np.pi) * blur)
    pixels = y.clip(0, shape[0] - 1)[:, :, None] * shape[1] + x.clip(0, shape[1] - 1)[:, None]
    light = down[:, :, None] * across[:, None]
    return np.bincount(pixels.ravel(), light.ravel(), shape[0] * shape[1]).reshape(shape)


def moving_dots(chip: Chip, run: ssb.Run, rng: np.random.Generator) -> np.ndarray:
    """The filaments in the channels and on the resist, in the order of their frames."""
    scene, dots = chip.scene, []
    for path, (start, _, speed) in zip(run.paths, run.paths.times, strict=True):
        dots.append(glide(chip.route(path), start, speed, scene, rng))
    frames = max(one[:, 0].max(initial=0) for one in dots)
    for _ in range(round(scene.gliders * frames / (10 * scene.frames))):
        headings = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.3, 20))
        moves = scene.pixels / 2 * np.column_stack([np.cos(headings), np.sin(headings)])
        line = rng.random(2) * [chip.width, chip.height] + np.cumsum(moves, axis=0)
        dots.append(glide(line, rng.uniform(0, frames), scene.pixels / scene.frames, scene, rng))
    joined = np.vstack(dots)
    return joined[np.argsort(joined[:, 0])][: np.count_nonzero(joined[:, 0] <= frames)]


def still_dots(chip: Chip, rng: np.random.Generator) -> np.ndarray:
    """Channels that glow, stuck filaments and dust: x, y and light."""
    scene, total = chip.scene, chip.grid.total
    ends = [[(r, c), (r + 1, c + h)] for r in range(total) for c in range(r + 1) for h in (0, 1)]
    shares = np.linspace(0, 1, int(scene.pixels / DOT))[:, None]
    channels = np.array([one + shares * (other - one) for one, other in chip.points(ends)])
    stuck = channels[rng.integers(len(channels), size=scene.dust), : len(shares) * 2 // 3]
    dust = rng.random((scene.dust, 2)) * [chip.width, chip.height]
    glow = 0 if scene.mask else 0.08  # straight lines would make a mask's grid easier to find
    parts = (channels, glow), (stuck, 1), (dust, 30)
    return np.vstack([np.insert(xy.reshape(-1, 2), 2, light, axis=1) for xy, light in parts])


def render(grid: ssb.Grid, filaments: int, seed: int, **settings: Any) -> Movie:
    """A movie of `filaments` that cross `grid`. The `settings` are those of `Scene`."""
    scene, rng = Scene(**settings), np.random.default_rng(seed)
    chip, speed = (MaskChip if scene.mask else Chip)(grid, scene, rng), scene.pixels / scene.frames
    shape, (down, diagonal) = (chip.height, chip.width), np.hypot(*([[1, 0], [1, 1]] @ chip.axes).T)
    timing = ssb.Timing(  # in pixels and frames
        feed_rate=scene.on_chip * speed / (grid.total * (down + diagonal) / 2),
        speed=speed,
        speed_spread=0.1 * speed,
        channel_length=down,
        diagonal_length=diagonal,
    )
    run = ssb.simulate(
        grid.copy(timing=timing), filaments, seed=seed, engine="mesa", keep_paths=True
    )
    dots, still = moving_dots(chip, run, rng), still_dots(chip, rng)
    count = int(dots[-1, 0]) + 2
    by_frame = np.split(dots[:, 1:], np.searchsorted(dots[:, 0], np.arange(1, count)))
    defocus = np.zeros(count)
    for first in rng.integers(count, size=round(scene.defocused * count / 5)):
        defocus[first : first + rng.integers(1, 11)] = rng.uniform(2, 6)
    floaters = np.zeros((count, 3))  # x, y and light
    for first in rng.integers(count, size=round(scene.floaters * count / 20)):
        path = rng.random(2) * shape[::-1] + np.cumsum(rng.normal(0, 5, (20, 2)), axis=0)
        floaters[first : first + 20] = np.insert(path, 2, 25, axis=1)[: count - first]
    y, x = np.indices(shape)
    lamp = 0.5 + 0.5 * np.exp(-4 * ((x / chip.width - 0.4) ** 2 + (y / chip.height - 0.5) ** 2))
    noise = rng.standard_normal(20 * x.size, dtype=np.float32)  # each frame takes a random stretch
    frames = np.empty((count, *shape), np.uint16)
    for number, moving in enumerate(by_frame):
        shift = np.append(np.multiply(scene.drift, (number / count) ** 1.5), 0)
        if number % 50 == 0:
            background = BACKGROUND / scene.light + spread(still + shift, scene.blur, shape)
            lit = (scene.light * lamp * (1 - 0.4 * number / count)).astype(np.float32)
            for left, top in chip.points(np.reshape(scene.covered, (-1, 2))) + shift[:2]:
                lit[np.hypot(x - left, y - top) < 0.45 * scene.pixels] *= 0.03
        image = background + spread(moving + shift, scene.blur, shape)
        if floaters[number, 2]:
            image += spread(floaters[[number]], 7, shape)
        if defocus[number]:
            image = gaussian_filter(image, defocus[number])
        photons = image.astype(np.float32) * lit * float(rng.normal(1, scene.flicker))
        normal = noise[rng.integers(19 * x.size) :][: x.size].reshape(shape)
        frames[number] = OFFSET + photons + np.sqrt(photons + READ_NOISE**2) * normal
    left, right, top, bottom = np.multiply(scene.view, np.repeat(shape[::-1], 2)).astype(int)
    corners = chip.points([(0, 0), (grid.total, 0), (grid.total, grid.total)]) - [left, top]
    return Movie(frames[:, top:bottom, left:right], corners, run)


if __name__ == "__main__":
    faulty = ssb.Grid([2, 5, 9], pass_error=0.02)
    faulty[5, 0] = ssb.PassJunction(error=0.3)
    movie = render(faulty, 500, seed=1)
    tifffile.imwrite(sys.argv[1], movie.frames, imagej=True, metadata={"axes": "TYX"})
    print("exits", *movie.run.counts)
