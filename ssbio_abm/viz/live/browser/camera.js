// Where on the canvas a row and a column lie. The bars share its columns.

const WIDEST_CELL = 1.9; // as a multiple of its height
const LARGEST_CELL = 110; // pixels, when zoomed in

class Camera {
  constructor() {
    this.zoom = 1;
    this.panX = this.panY = 0;
  }

  // Fit `chip` into the canvas of `pen`, with a margin on the left for numbers.
  frame(pen, { total, lastColumn }) {
    this.margin = pen.width < 500 ? 2.1 * pen.em : 3 * pen.em;
    this.top = 2 * pen.em;
    this.total = total;
    this.exits = Math.min(total + 1, lastColumn + 2);
    this.columns = Math.min(total + 1, 1.3 * this.exits); // a cut chip needs room for its labels
    this.width = pen.width - this.margin - 0.5 * pen.em;
    this.height = pen.height - this.top - 1.1 * pen.em;
    this.pan(0, 0);
  }

  get cellHeight() {
    return (this.zoom * this.height) / this.total;
  }

  get cellWidth() {
    return Math.min((this.zoom * this.width) / this.columns, WIDEST_CELL * this.cellHeight);
  }

  // The scale of channels and marks, in pixels.
  get cell() {
    return Math.min(this.cellWidth, this.cellHeight, LARGEST_CELL);
  }

  x(column) {
    return this.margin + this.panX + (column + 0.5) * this.cellWidth;
  }

  y(row) {
    return this.top + this.panY + row * this.cellHeight;
  }

  column(x) {
    return (x - this.x(0)) / this.cellWidth;
  }

  row(y) {
    return (y - this.y(0)) / this.cellHeight;
  }

  pan(right, down) {
    const spare = this.width - this.columns * this.cellWidth;
    this.panX = spare > 0 ? spare / 2 : clamp(this.panX + right, spare, 0);
    this.panY = clamp(this.panY + down, this.height * (1 - this.zoom), 0);
  }

  // The point under (x, y) does not move.
  zoomBy(factor, x, y) {
    const [row, column] = [this.row(y), this.column(x)];
    this.zoom = clamp(
      this.zoom * factor,
      1,
      Math.max(2, (LARGEST_CELL * this.total) / this.height),
    );
    this.pan(x - this.x(column), y - this.y(row));
  }

  // A point of the grid near the middle of the view: the triangle leaves the upper right empty.
  get focus() {
    const y = this.top + 0.6 * this.height;
    return [
      Math.min(this.margin + this.width / 2, this.x(Math.min(this.row(y), this.exits) / 2)),
      y,
    ].map((part) => Math.max(part, this.margin));
  }
}
