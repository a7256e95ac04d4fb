// A canvas that is sharp on any screen, with the page's colours and shapes.

const COLOURS = [
  "paper",
  "line",
  "ink",
  "faint",
  "channel",
  "junction",
  "split",
  "on-split",
  "correct",
  "erred",
  "doubt",
  "wrong",
  "heat",
];

// Corners around (0, 0). Each role has a shape, so that nothing depends on colour alone.
const SHAPES = {
  diamond: [
    [0, -1],
    [1, 0],
    [0, 1],
    [-1, 0],
  ],
  down: [
    [-0.9, -0.7],
    [0.9, -0.7],
    [0, 1],
  ],
  diagonal: [
    [-0.8, 0.7],
    [0.3, -0.9],
    [1, 0.8],
  ],
  half: [
    [-0.3, -1],
    [0.9, 0],
    [-0.3, 1],
  ],
  square: [
    [-1, -1],
    [1, -1],
    [1, 1],
    [-1, 1],
  ],
};

class Pen {
  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d", { alpha: false });
  }

  // Take the size, the colours and the size of type from an element of the page.
  fit(element) {
    const style = getComputedStyle(element);
    this.colours = Object.fromEntries(
      COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]),
    );
    this.em = parseFloat(style.fontSize);
    this.family = style.fontFamily;
    this.width = Math.max(element.clientWidth, 1);
    this.height = Math.max(element.clientHeight, 1);
    this.canvas.width = Math.round(this.width * devicePixelRatio);
    this.canvas.height = Math.round(this.height * devicePixelRatio);
    this.context.scale(this.canvas.width / this.width, this.canvas.height / this.height);
  }

  box(colour, x, y, width, height, radius = 0) {
    this.context.fillStyle = this.colours[colour];
    if (!radius) return this.context.fillRect(x, y, width, height);
    this.context.beginPath();
    this.context.roundRect(x, y, width, height, radius);
    this.context.fill();
  }

  line(colour, width, points, dashes = []) {
    this.trace(points);
    this.context.setLineDash(dashes);
    this.stroke(colour, width);
    this.context.setLineDash([]);
  }

  // A circle, or one of the SHAPES; filled, or with an outline of `width`.
  mark(shape, colour, x, y, radius, width = 0) {
    if (shape === "circle") {
      this.context.beginPath();
      this.context.arc(x, y, radius, 0, 2 * Math.PI);
    } else {
      this.trace(SHAPES[shape].map(([right, down]) => [x + radius * right, y + radius * down]));
      this.context.closePath();
    }
    if (width) return this.stroke(colour, width);
    this.context.fillStyle = this.colours[colour];
    this.context.fill();
  }

  cross(colour, x, y, radius, width) {
    this.line(colour, width, [
      [x - radius, y - radius],
      [x + radius, y + radius],
    ]);
    this.line(colour, width, [
      [x - radius, y + radius],
      [x + radius, y - radius],
    ]);
  }

  text(words, colour, x, y, { size = 0.85, weight = 400, align = "center", room } = {}) {
    this.measure(words, size, weight);
    Object.assign(this.context, {
      fillStyle: this.colours[colour],
      textAlign: align,
      textBaseline: "middle",
    });
    this.context.fillText(words, x, y + 0.06 * size * this.em, room);
  }

  measure(words, size = 0.85, weight = 400) {
    this.context.font = `${weight} ${size * this.em}px ${this.family}`;
    return this.context.measureText(words).width;
  }

  trace(points) {
    this.context.beginPath();
    for (const [x, y] of points) this.context.lineTo(x, y);
  }

  stroke(colour, width) {
    Object.assign(this.context, { strokeStyle: this.colours[colour], lineWidth: width });
    this.context.stroke();
  }
}

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

// The least of 1, 2, 5, 10, 20, ... (or 0.5, 0.2, ...) that is at least `value`.
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number(
    ([1, 2, 5, 10].find((digit) => digit * power >= 0.999 * value) * power).toPrecision(1),
  );
}

// In a notebook its theme decides, and elsewhere Vuetify's.
function isDark(vuetify) {
  const { jpThemeLight, vscodeThemeKind } = document.body.dataset;
  return jpThemeLight
    ? jpThemeLight === "false"
    : !!(vscodeThemeKind?.includes("dark") || vuetify.theme.dark);
}
