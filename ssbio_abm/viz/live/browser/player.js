// The browser's clock. It runs a little behind the model's, and holds the frames in between.

const LEG = 8; // the numbers of one leg: see FIELDS in legs.py
const GLIDE = 0.4; // seconds in which a paused picture catches up with the model

class Player {
  constructor(show) {
    this.show = show;
    this.jumpTo(0);
  }

  jumpTo(clock) {
    this.time = this.horizon = clock;
    this.frames = [];
    this.batches = [];
  }

  // `lag` is how long after a frame's clock its filaments are still under way.
  add(frame, legs, lag) {
    let end = frame.clock;
    for (let at = LEG - 1; at < legs.length; at += LEG) end = Math.max(end, legs[at]);
    if (legs.length) this.batches.push({ legs, end: end + lag });
    this.frames.push(frame);
    this.clock = frame.clock;
    this.horizon = Math.max(this.horizon, frame.running ? frame.clock : end + lag);
    this.catchUp();
  }

  catchUp() {
    this.catchUpSpeed = (this.horizon - this.time) / GLIDE;
  }

  // Advance by `seconds`, at `speed` during play. Returns whether the time changed.
  tick(seconds, speed) {
    const before = this.time;
    this.time = Math.min(this.horizon, before + seconds * (speed || this.catchUpSpeed));
    this.showUpTo(this.time);
    this.batches = this.batches.filter((batch) => batch.end >= this.time);
    return this.time !== before;
  }

  showUpTo(clock) {
    while (this.frames.length && this.frames[0].clock <= clock) this.show(this.frames.shift());
  }
}

// The speeds to choose from, on the model's clock per second, and the one at which to start.
function speedsFor(chip) {
  const usual = roundUp(Math.max(2 * chip.crossingTime, chip.duration / 30));
  const speeds = [roundUp(chip.timed ? clamp(1, usual / 1000, usual / 5) : 0.5)];
  while (speeds.at(-1) < 20 * usual) speeds.push(roundUp(1.5 * speeds.at(-1)));
  return { speeds, usual: speeds.indexOf(usual) };
}
