// The filaments: short strokes on their legs. One that has erred is a zigzag in another colour.

const [LOST, REST] = [2, 3]; // see Move in legs.py
const ERRS_HERE = 2;

// Each filament keeps a lane in the channel and, in a run by steps, a delay of less than a step.
// Both only affect the picture: without them a crowd would look like one filament.
const laneOf = (number) => ((number * 0.7548777) % 1) - 0.5;
const delayOf = (number) => 0.05 + 0.9 * ((number * 0.5698403) % 1);

// Draws the moving filaments at the player's time, and returns where each one's middle is.
function drawFilaments(pen, camera, chip, player, followed) {
  const { cellWidth, cellHeight, cell } = camera;
  const [left, top, diagonal] = [camera.x(0), camera.y(0), Math.hypot(cellWidth, cellHeight)];
  const lengths = [cellHeight, diagonal];
  const ways = [
    [0, 1],
    [cellWidth / diagonal, cellHeight / diagonal],
  ];
  const [length, lanes] = [Math.max(0.5 * cell, 6), 0.8 * channelWidth(camera)];
  const strokes = [[], []];
  const drawn = [];

  for (const { legs } of player.batches) {
    for (let at = 0; at < legs.length; at += LEG) {
      const number = legs[at];
      const time = player.time - (chip.timed ? 0 : delayOf(number));
      const [start, end] = [legs[at + 6], legs[at + 7]];
      if (time <= start || time > end) continue;
      const [entrance, move, erred] = [legs[at + 3], legs[at + 4], legs[at + 5]];
      const share = (time - start) / (end - start);
      const [x, y] = [left + legs[at + 2] * cellWidth, top + legs[at + 1] * cellHeight];
      if (
        x < camera.margin - cellWidth ||
        x > pen.width + length ||
        y < -diagonal ||
        y > pen.height + length
      )
        continue;
      if (move === LOST || erred === ERRS_HERE) drawEvent(pen, move, x, y, share, cell);
      if (move === LOST) continue;

      const lane = lanes * laneOf(number);
      const corner = [x + lane, y + (lane * (cellHeight - diagonal)) / cellWidth];
      const head = move === REST ? 0 : share * lengths[move];
      // The point that lies `far` pixels past the junction, and `aside` of the channel's line.
      const point = (far, aside = 0) => {
        const [right, down] = ways[far > 0 ? move : entrance];
        return [corner[0] + far * right + aside * down, corner[1] + far * down - aside * right];
      };
      strokes[erred ? 1 : 0].push(strokeOf(point, head, length, erred));
      drawn.push({
        number,
        row: legs[at + 1],
        middle: point(head - length / 2),
        head: point(head),
      });
    }
  }
  const width = clamp(0.075 * cell, 1.5, 4) * (drawn.length > 600 ? 0.7 : 1);
  strokeAll(pen, strokes[0], "correct", width);
  strokeAll(pen, strokes[1], "erred", width);
  if (followed)
    drawFollowed(
      pen,
      camera,
      followed,
      drawn.find((one) => one.number === followed.number),
    );
  return drawn;
}

function strokeOf(point, head, length, erred) {
  const tail = head - length;
  if (erred)
    return [0, 1, -1, 1, 0].map((side, index) =>
      point(tail + (index * length) / 4, 0.13 * length * side),
    );
  return tail < 0 && head > 0 ? [point(tail), point(0), point(head)] : [point(tail), point(head)];
}

// Without a graphics card, separate strokes with square ends are several times faster.
function strokeAll(pen, strokes, colour, width) {
  const { context } = pen;
  Object.assign(context, { strokeStyle: pen.colours[colour], lineWidth: width, lineJoin: "bevel" });
  context.lineCap = strokes.length > 300 ? "butt" : "round";
  for (const points of strokes) {
    pen.trace(points);
    context.stroke();
  }
}

// A ring spreads from a wrong turn, and a cross fades where a filament was lost.
function drawEvent(pen, move, x, y, share, cell) {
  pen.context.globalAlpha = 1 - share;
  if (move === LOST) pen.cross("faint", x, y, Math.max(0.15 * cell, 2), 2);
  else pen.mark("circle", "erred", x, y, Math.max(cell, 10) * (0.15 + 0.3 * share), 1.5);
  pen.context.globalAlpha = 1;
}

// The model is a little ahead, so the path is cut where the filament is shown.
function drawFollowed(pen, camera, { nodes, errors }, shown) {
  const passed = (places) => places.filter(([row]) => !shown || row <= shown.row);
  const at = ([row, column]) => [camera.x(column), camera.y(row)];
  const points = [...passed(nodes).map(at), ...(shown ? [shown.head] : [])];
  if (!points.length) return;
  Object.assign(pen.context, { lineJoin: "round", lineCap: "round" });
  pen.line("ink", clamp(0.07 * camera.cell, 2, 4), points);
  for (const place of passed(errors))
    pen.mark("circle", "erred", ...at(place), Math.max(0.16 * camera.cell, 4));
  pen.mark(
    "circle",
    "ink",
    ...(shown ? shown.middle : points.at(-1)),
    Math.max(0.38 * camera.cell, 8),
    2,
  );
}

function drawSample(pen, x, y, erred) {
  const length = 1.4 * pen.em;
  const stroke = strokeOf((far, aside = 0) => [x + far, y + aside], length / 2, length, erred);
  strokeAll(pen, [stroke], erred ? "erred" : "correct", 0.17 * pen.em);
}
