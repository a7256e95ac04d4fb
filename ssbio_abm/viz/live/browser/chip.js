// The static parts of the picture of the grid: channels, junctions, labels and the legend.

const ROLE_SHAPES = { split: "diamond", reset: "down", force: "diagonal", "one-sided split": "half" };

const channelWidth = (camera) => Math.max(0.26 * camera.cell, Math.min(1, 0.12 * camera.cell));
const junctionRadius = (camera) => clamp(0.2 * camera.cell, 2, 14);

function drawChip(pen, camera, view) {
  const { chip } = view;
  const visible = {
    top: clamp(Math.floor(camera.row(0)), 0, chip.total),
    bottom: clamp(Math.ceil(camera.row(pen.height)), 0, chip.total - 1),
    left: Math.max(0, Math.floor(camera.column(0))),
    right: Math.ceil(camera.column(pen.width)),
  };
  pen.box("paper", 0, 0, pen.width, pen.height);
  drawChannels(pen, camera, chip, visible);
  if (view.heat) drawHeat(pen, camera, chip, visible, view.heat.shades);
  drawJunctions(pen, camera, chip, visible);
  drawBlocks(pen, camera, chip);
  drawRowNumbers(pen, camera, chip);
  if (camera.zoom === 1) drawLegend(pen, camera, view);
}

function eachJunction(chip, visible, visit) {
  for (let row = visible.top; row <= visible.bottom; row++) {
    for (let column = visible.left; column <= Math.min(row, visible.right); column++) {
      const role = chip.roleNames[chip.roles[row][column]];
      if (role !== "absent") visit(row, column, role);
    }
  }
}

function drawHeat(pen, camera, chip, visible, shades) {
  const { cellWidth, cellHeight } = camera;
  eachJunction(chip, visible, (row, column) => {
    pen.context.globalAlpha = shades[row * chip.total + column] / 320;
    if (pen.context.globalAlpha)
      pen.box("heat", camera.x(column - 0.5), camera.y(row - 0.5), cellWidth, cellHeight);
  });
  pen.context.globalAlpha = 1;
}

// Each straight stretch is one line, which keeps a large grid quick.
function drawChannels(pen, camera, chip, visible) {
  const stretches = [new Map(), new Map()];
  const done = [
    [
      [0, (-1.5 * pen.em) / camera.cellHeight],
      [0, 0],
    ],
  ];
  eachJunction(chip, visible, (row, column) => {
    for (const turn of [0, 1]) {
      const key = column - turn * row;
      let stretch = stretches[turn].get(key);
      if (!stretch || stretch[1][1] !== row) {
        stretches[turn].set(key, (stretch = [[column, row]]));
        done.push(stretch);
      }
      stretch[1] = [column + turn, row + 1];
    }
  });
  pen.context.lineCap = "round";
  const colour = camera.cell < 8 ? "line" : "channel";
  for (const stretch of done) {
    pen.line(
      colour,
      channelWidth(camera),
      stretch.map(([column, row]) => [camera.x(column), camera.y(row)]),
    );
  }
}

function drawJunctions(pen, camera, chip, visible) {
  const radius = junctionRadius(camera);
  eachJunction(chip, visible, (row, column, role) => {
    if (role !== "pass" || camera.cell >= 12)
      drawRole(pen, role, camera.x(column), camera.y(row), radius);
  });
}

function drawRole(pen, role, x, y, radius) {
  if (role === "pass") pen.mark("circle", "junction", x, y, 0.33 * radius);
  else
    pen.mark(
      ROLE_SHAPES[role],
      role === "split" || role === "one-sided split" ? "split" : "ink",
      x,
      y,
      radius,
    );
}

// Each block's label stands at the end of its top row; labels that would overlap move to the right.
function drawBlocks(pen, camera, chip) {
  const size = clamp(camera.cellHeight / pen.em, 0.85, 1.25);
  const height = 1.45 * size * pen.em;
  let last = { y: -Infinity };
  for (const [row, label] of chip.blocks) {
    const y = camera.y(row);
    const width = Math.min(pen.measure(label, size, 500), 9 * pen.em) + 0.9 * size * pen.em;
    const end = Math.min(row, chip.lastColumn);
    let x = camera.x(end + (end < row ? 1 : (0.6 * height) / camera.cellHeight)) + 0.7 * pen.em;
    if (y - last.y < height) x = Math.max(x, last.right + 3);
    x = clamp(x, camera.margin, pen.width - width - 2);
    if (y - last.y < height && x < last.right) continue;
    pen.line(
      "split",
      1,
      [
        [camera.x(end), y],
        [x, y],
      ],
      [2, 4],
    );
    pen.box("split", x, y - height / 2, width, height, 0.3 * height);
    pen.text(label, "on-split", x + width / 2, y, { size, weight: 500, room: 9 * pen.em });
    last = { y, right: x + width };
  }
}

function drawRowNumbers(pen, camera, chip) {
  const every = Math.max(1, roundUp((1.6 * pen.em) / camera.cellHeight));
  const right = Math.max(camera.margin, camera.x(-0.5));
  pen.box("paper", 0, 0, camera.margin, pen.height);
  for (let row = 0; row < chip.total; row += every) {
    if (camera.y(row) < 0 || camera.y(row) > pen.height) continue;
    pen.text(row, "faint", right - 0.3 * pen.em, camera.y(row), { align: "right", size: 0.8 });
  }
}

// The marks on top of the filaments: faults, suspects, and the selected junction.
function drawMarks(pen, camera, view) {
  const { chip } = view;
  const radius = Math.max(junctionRadius(camera), 3.5);
  const at = ([row, column]) => [camera.x(column), camera.y(row)];
  if (chip.replaced.length <= 4 * chip.total) {
    for (const place of chip.replaced) drawFault(pen, ...at(place), radius);
  }
  for (const place of view.suspects) drawSuspect(pen, ...at(place), radius);
  if (view.picked) pen.mark("square", "ink", ...at(view.picked), 1.6 * radius, 1.5);
  if (view.hovered) pen.mark("circle", "ink", ...at(view.hovered), 1.6 * radius, 1.5);
}

function drawFault(pen, x, y, radius) {
  pen.cross("paper", x, y, radius, 0.9 * radius);
  pen.cross("wrong", x, y, radius, 0.45 * radius);
}

function drawSuspect(pen, x, y, radius) {
  pen.mark("circle", "wrong", x, y, 2.4 * radius, Math.max(2, 0.3 * radius));
}

// The legend fills the corner that the triangle leaves empty. Explanations show only if they fit.
function drawLegend(pen, camera, { chip, heat, suspects }) {
  const { em } = pen;
  const share = chip.stride > 1 ? `1 in ${chip.stride} is drawn` : "no error so far";
  const entries = [
    ["filament", share, (x, y) => drawSample(pen, x, y, false)],
    ["erred", "it took a wrong turn", (x, y) => drawSample(pen, x, y, true)],
    ...chip.legend.map(([role, words]) => [
      role,
      words,
      (x, y) => drawRole(pen, role, x, y, 0.5 * em),
    ]),
  ];
  if (chip.replaced.length && chip.replaced.length <= 4 * chip.total) {
    entries.push(["fault", "not as designed", (x, y) => drawFault(pen, x, y, 0.35 * em)]);
  }
  if (suspects.length)
    entries.push(["suspect", "found by the audit", (x, y) => drawSuspect(pen, x, y, 0.22 * em)]);
  if (heat)
    entries.push(["heat", `${heat.label}, ${heat.range}`, (x, y) => pen.mark("square", "heat", x, y, 0.5 * em)]);

  const size = pen.width < 500 ? 0.8 : 0.95;
  const widest = (part) =>
    Math.max(...entries.map((entry) => pen.measure(entry[part], size, 500))) + 0.8 * em;
  const [names, words, line] = [widest(0), widest(1), 1.6 * size * em];
  const free = pen.width - camera.x(camera.row(3.6 * em + entries.length * line)) - 7 * em;
  const explained = names + words < free;
  const x = pen.width - names - (explained ? words : 0);
  entries.forEach(([name, meaning, symbol], index) => {
    const y = 3.9 * em + index * line;
    symbol(x - 1.3 * em, y);
    pen.text(name, "ink", x, y, { size, weight: 500, align: "left" });
    if (explained) pen.text(meaning, "faint", x + names, y, { size, align: "left" });
  });
  if (heat && !explained)
    pen.text(heat.range, "faint", pen.width - 0.8 * em, 3.9 * em + entries.length * line, {
      size: 0.8,
      align: "right",
    });
}
