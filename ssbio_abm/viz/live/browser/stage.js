// The two canvases: what is painted when, and what the pointer and the keys do on the grid.

const DRAG = 5; // pixels of movement that make a press a drag
const KEYS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };

class Stage {
  // Either canvas may be left out. Without `events`, the pointer does nothing. They are
  // hover(position, x, y), pick(position, byFinger), follow(number) and zoomed(whether).
  constructor({ grid, bars }, events) {
    this.pens = {
      grid: grid && new Pen(grid),
      still: grid && new Pen(document.createElement("canvas")),
      bars: bars && new Pen(bars),
    };
    this.canvas = grid ?? bars;
    this.events = events;
    this.camera = new Camera();
    this.bars = new Bars();
    this.view = { suspects: [] };
    this.stale = new Set();
    this.drawn = [];
    this.pointers = new Map();
    if (events) this.listen(grid);
    this.resizing = new ResizeObserver(() => this.stale.add("size"));
    this.resizing.observe(this.canvas);
    document.fonts.ready.then(() => this.stale.add("size"));
  }

  close() {
    this.resizing.disconnect();
  }

  // Change what is shown. Only a new chip, heat map or suspect redraws the static parts.
  set(changes) {
    if (changes.chip) {
      if (changes.chip.total !== this.view.chip?.total) this.camera = new Camera();
      this.bars.reset(changes.chip);
      this.stale.add("size");
    }
    if (["heat", "suspects"].some((name) => name in changes && changes[name] !== this.view[name]))
      this.stale.add("still");
    if (changes.reading) this.stale.add("bars");
    Object.assign(this.view, changes);
    this.stale.add("grid");
  }

  paint(player, moved, seconds) {
    const { pens, camera, view, stale } = this;
    if (!view.counts || !this.canvas.clientWidth) return;
    if (stale.has("size") || this.sharpness !== devicePixelRatio) this.fit();
    if (pens.grid && stale.has("still")) drawChip(pens.still, camera, view);
    if (pens.grid && (moved || stale.has("grid") || stale.has("still"))) {
      pens.grid.context.drawImage(pens.still.canvas, 0, 0, pens.grid.width, pens.grid.height);
      this.drawn = drawFilaments(pens.grid, camera, view.chip, player, view.followed);
      drawMarks(pens.grid, camera, view);
      if (camera.zoom > 1) drawRowNumbers(pens.grid, camera, view.chip);
    }
    if (pens.bars && (this.bars.grow(view.counts, seconds) || stale.has("bars")))
      this.bars.draw(pens.bars, camera, view);
    stale.clear();
    if (moved && camera.zoom > 1 && !this.pointers.size) this.keepInView();
  }

  fit() {
    const { grid, bars, still } = this.pens;
    this.sharpness = devicePixelRatio;
    grid?.fit(grid.canvas);
    still?.fit(grid.canvas);
    bars?.fit(bars.canvas);
    // Alone, the bars need not line up with a grid, and take the whole width.
    this.camera.frame(grid ?? { ...bars, height: 100 * bars.width }, this.view.chip);
    this.cameraMoved();
  }

  cameraMoved() {
    this.stale.add("still").add("bars");
    this.canvas.style.touchAction = this.camera.zoom > 1 ? "none" : "pan-y";
    this.events?.zoomed(this.camera.zoom > 1);
  }

  zoom(factor, at = this.camera.focus) {
    this.camera.zoomBy(factor, ...at);
    this.cameraMoved();
  }

  pan(right, down) {
    this.camera.pan(right, down);
    this.cameraMoved();
  }

  keepInView() {
    const shown = this.drawn.find((one) => one.number === this.view.followed?.number);
    if (!shown) return;
    const { width, height } = this.pens.grid;
    const [x, y] = shown.head;
    const shift = [
      clamp(x, 0.2 * width, 0.7 * width) - x,
      clamp(y, 0.2 * height, 0.7 * height) - y,
    ];
    if (shift.some(Boolean)) this.pan(...shift);
  }

  listen(canvas) {
    const on = (name, handle) =>
      canvas.addEventListener(name, (event) => handle(event, [event.offsetX, event.offsetY]));
    on("pointerdown", (event, at) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, at);
      this.dragged = this.pointers.size > 1 ? Infinity : 0;
    });
    on("pointermove", (event, at) =>
      this.pointers.has(event.pointerId) ? this.drag(event.pointerId, at) : this.hover(at),
    );
    on(
      "pointerup",
      (event, at) =>
        this.pointers.delete(event.pointerId) &&
        this.dragged < DRAG &&
        this.click(at, event.pointerType === "touch"),
    );
    on("pointercancel", (event) => this.pointers.delete(event.pointerId));
    on("pointerleave", () => this.events.hover(null));
    on("wheel", (event, at) => {
      const scrolls =
        !canvas.closest(".whole-window") || document.documentElement.scrollHeight > innerHeight + 1;
      if (scrolls && !event.ctrlKey) return; // the wheel then scrolls the page
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -100, 100) / 300), at);
      this.hover(at);
    });
    on("keydown", (event) => {
      if (!(event.key in KEYS)) return;
      event.preventDefault();
      this.pan(...KEYS[event.key]);
    });
  }

  // One pointer pans, and two pinch.
  drag(pointer, at) {
    const before = this.pointers.get(pointer);
    const other = [...this.pointers].find(([id]) => id !== pointer)?.[1];
    this.pointers.set(pointer, at);
    this.dragged += distance(at, before);
    if (this.dragged < DRAG) return;
    this.events.hover(null);
    if (other) this.zoom(distance(at, other) / (distance(before, other) || 1), other);
    else this.pan(at[0] - before[0], at[1] - before[1]);
  }

  hover(at) {
    const { filament, junction } = this.under(at);
    this.canvas.style.cursor =
      filament || junction ? "pointer" : this.camera.zoom > 1 ? "grab" : "";
    this.events.hover(junction, ...at);
  }

  click(at, byFinger) {
    const { filament, junction } = this.under(at);
    if (!byFinger) this.hover(at);
    if (filament) this.events.follow(filament.number);
    else this.events.pick(junction, byFinger);
  }

  // The nearest junction, and a filament that is near, unless the point is right on the junction.
  under(at) {
    const { camera, view } = this;
    if (!view.reading) return {};
    const [row, column] = [camera.row(at[1]), camera.column(at[0])].map(
      (part) => Math.round(part) + 0,
    );
    const junction = 0 <= column && column <= row && row < view.chip.total ? [row, column] : null;
    if (junction && distance(at, [camera.x(column), camera.y(row)]) <= junctionRadius(camera))
      return { junction };
    const nearest = this.drawn.reduce(
      (best, one) => (best && distance(best.middle, at) < distance(one.middle, at) ? best : one),
      null,
    );
    const isNear = nearest && distance(nearest.middle, at) < Math.max(0.35 * camera.cell, 10);
    return { junction, filament: isNear ? nearest : null };
  }
}

const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
