// The exit counts: a bar under each exit of the grid, with its threshold and its reading.

const GROWTH = 8; // the rate, per second, at which a bar approaches its count

class Bars {
  reset(chip) {
    this.heights = new Array(chip.total + 1).fill(0);
    const most = Math.max(...chip.expected);
    this.usualTop = most + 1.5 * Math.sqrt(most) + 1;
  }

  // Returns whether any bar changed.
  grow(counts, seconds) {
    const before = this.heights;
    const share = 1 - Math.exp(-GROWTH * seconds);
    this.heights = counts.map((count, exit) =>
      Math.abs(count - before[exit]) < this.usualTop / 500
        ? count
        : before[exit] + share * (count - before[exit]),
    );
    return this.heights.some((height, exit) => height !== before[exit]);
  }

  draw(pen, camera, { chip, reading, counts }) {
    const { em } = pen;
    pen.box("paper", 0, 0, pen.width, pen.height);
    const floor = pen.height - drawBarLegend(pen, camera, chip, reading);
    const top = Math.max(this.usualTop, ...this.heights, ...(reading.bands?.blue_high ?? []));
    const y = (count) => floor - (clamp(count, 0, top) / top) * (floor - 3.4 * em);
    const sums = new Set(reading.sums);
    const width = Math.min(0.62 * camera.cellWidth, 5 * em);
    const numbered = camera.cellWidth > pen.measure(Math.max(...counts), 0.8) + 0.9 * em;

    const ticks = [];
    for (let count = 0; count <= top; count += Math.max(1, roundUp(top / 4.5))) ticks.push(count);
    for (const count of ticks)
      pen.box(
        count ? "channel" : "junction",
        camera.x(-0.5),
        y(count),
        camera.exits * camera.cellWidth,
        1,
      );
    this.heights.slice(0, camera.exits).forEach((height, exit) => {
      const x = camera.x(exit);
      if (x < 0 || x > pen.width + width) return;
      if (exit === reading.target) drawTarget(pen, x, Math.max(1.3 * width, 4), floor);
      pen.box(
        sums.has(exit) ? "correct" : "junction",
        x - width / 2,
        y(height),
        width,
        floor - y(height),
      );
      if (reading.bands) drawBands(pen, reading.bands, exit, x, width, y);
      if (reading.thresholds[exit] <= top) {
        pen.box("ink", x - 0.65 * width, y(reading.thresholds[exit]) - 1, 1.3 * width, 2);
      }
      const radius = clamp(0.15 * camera.cellWidth, 1.5, 0.3 * em);
      pen.mark("diamond", "paper", x, y(chip.expected[exit]), radius);
      pen.mark("diamond", "ink", x, y(chip.expected[exit]), radius, 1);
      if (!numbered || !counts[exit]) return;
      const marks = [y(reading.thresholds[exit] ?? 0), y(chip.expected[exit]) - radius];
      pen.text(counts[exit], "faint", x, clearOf(marks, y(height), 1.4 * em) - 0.55 * em, {
        size: 0.8,
      });
    });
    drawExits(pen, camera, chip, reading);
    pen.box("paper", 0, 0, camera.margin, floor + 0.5 * em);
    const right = Math.max(camera.margin, camera.x(-0.5)) - 0.3 * em;
    for (const count of ticks)
      pen.text(count, "faint", right, y(count), {
        align: "right",
        size: 0.8,
        room: camera.margin - 0.4 * em,
      });
  }
}

// The first level from `level` upwards that has `room` above it.
function clearOf(marks, level, room) {
  for (const mark of marks.sort((one, other) => other - one)) {
    if (mark < level && level - mark < room) level = mark;
  }
  return level;
}

function drawTarget(pen, x, width, floor) {
  pen.context.globalAlpha = 0.16;
  pen.box("split", x - width / 2, 0, width, floor);
  pen.context.globalAlpha = 1;
}

function drawBands(pen, bands, exit, x, width, y) {
  for (const [name, colour, side] of [
    ["red", "erred", -1],
    ["blue", "split", 1],
  ]) {
    const [low, high] = [y(bands[`${name}_low`][exit]), y(bands[`${name}_high`][exit])];
    pen.box(
      colour,
      x + side * 0.3 * width - 0.07 * width,
      high,
      Math.max(0.14 * width, 1),
      low - high,
    );
  }
}

// The exits' numbers stand between the grid and the bars. If they are too close, some are left out.
function drawExits(pen, camera, chip, reading) {
  const { em } = pen;
  const size = clamp((0.62 * camera.cellWidth) / em, 0.8, 1.3);
  const room = pen.measure(chip.total, size, 700) + 0.3 * em;
  const every = Math.max(1, roundUp(room / camera.cellWidth));
  const roomy = camera.cellWidth > room + 2 * em;
  for (let exit = 0; exit < camera.exits; exit++) {
    const [x, isSum] = [camera.x(exit), reading.sums.includes(exit)];
    const [misread, doubtful] = [reading.misread.includes(exit), reading.doubtful.includes(exit)];
    if (exit % every === 0) {
      const colour = misread ? "wrong" : doubtful ? "doubt" : isSum ? "correct" : "faint";
      const words = reading.overruled.includes(exit) ? `${exit}*` : exit;
      pen.text(words, colour, x, 0.75 * em, { size, weight: isSum ? 700 : 400 });
    }
    const [markX, markY] = roomy ? [x + room / 2 + 0.5 * em, 0.75 * em] : [x, 1.9 * em];
    const radius = clamp(0.45 * camera.cellWidth, 2, 0.5 * em);
    if (misread) pen.cross("wrong", markX, markY, 0.7 * radius, 0.4 * radius);
    else if (doubtful) drawDoubt(pen, markX, markY, radius);
  }
}

function drawDoubt(pen, x, y, radius) {
  pen.mark("circle", "doubt", x, y, radius);
  if (radius > 4) pen.text("?", "paper", x, y, { size: (1.6 * radius) / pen.em, weight: 700 });
}

// Returns the height that it takes: two lines on a narrow screen.
function drawBarLegend(pen, camera, chip, reading) {
  const { em } = pen;
  const swatch = (colour) => (x, y) => pen.mark("square", colour, x, y, 0.35 * em);
  const entries = [
    [`read as ${chip.answerWord}`, swatch("correct")],
    ["threshold", (x, y) => pen.box("ink", x - 0.45 * em, y - 1, 0.9 * em, 2)],
    [`expected ${chip.expectedWords}`, (x, y) => pen.mark("diamond", "ink", x, y, 0.3 * em, 1)],
    ["uncertain", (x, y) => drawDoubt(pen, x, y, 0.45 * em)],
    ["outweighed", (x, y) => pen.text("*", "ink", x, y + 0.2 * em, { size: 1.3 })],
    ["misread", (x, y) => pen.cross("wrong", x, y, 0.3 * em, 0.18 * em)],
    ...(reading.bands
      ? [
          ["paper's band for no sum", swatch("erred")],
          ["for one path", swatch("split")],
        ]
      : []),
  ];
  const size = pen.width < 500 ? 0.78 : 0.88;
  let [x, line] = [camera.margin, 0];
  const placed = entries.map(([words, symbol]) => {
    const width = pen.measure(words, size) + 2.4 * em;
    if (x + width - em > pen.width) [x, line] = [camera.margin, line + 1];
    x += width;
    return [words, symbol, x - width, line];
  });
  for (const [words, symbol, left, row] of placed) {
    const y = pen.height - (1 + 1.2 * (line - row)) * em;
    symbol(left + 0.5 * em, y);
    pen.text(words, "faint", left + 1.25 * em, y, { size, align: "left" });
  }
  return (2.1 + 1.2 * line) * em;
}
