// The room that is left on the screen. A shape is a list of discs { x, y, radius } that cover it, in pixels.
const CELL_PIXELS = 24;

const distance = (one, other) => Math.sqrt((one.x - other.x) ** 2 + (one.y - other.y) ** 2);

// Points from one to another, both included, that are at most `step` apart.
function pointsBetween(from, to, step) {
  const count = Math.max(1, Math.ceil(distance(from, to) / step));
  const points = [];
  for (let i = 0; i <= count; i++) {
    points.push({ x: from.x + ((to.x - from.x) * i) / count, y: from.y + ((to.y - from.y) * i) / count });
  }
  return points;
}

function discsAt(points, radius) {
  return points.map(({ x, y }) => ({ x, y, radius }));
}

function isInView(map, { x, y }, margin = 0) {
  return x >= margin && y >= margin && x <= map.width - margin && y <= map.height - margin;
}

// Points on the screen along the parts of some lines that are in view, about `step` apart.
function pointsInView(map, lines, step) {
  const points = [];
  for (const line of lines) {
    let last = null;
    for (let i = 2; i < line.length; i += 2) {
      const from = map.onScreen(line[i - 2], line[i - 1]);
      const to = map.onScreen(line[i], line[i + 1]);
      const passesBeside = Math.max(from.x, to.x) < 0 || Math.min(from.x, to.x) > map.width;
      const passesAboveOrBelow = Math.max(from.y, to.y) < 0 || Math.min(from.y, to.y) > map.height;
      if (passesBeside || passesAboveOrBelow) continue;
      for (const point of pointsBetween(from, to, step)) {
        if (!isInView(map, point) || (last && distance(last, point) < step / 2)) continue;
        points.push(point);
        last = point;
      }
    }
  }
  return points;
}

// At most so many of the points, from the middle of them all outwards.
function spreadOut(points, most) {
  const middle = meanOf(points);
  const middleFirst = [...points].sort((one, other) => distance(one, middle) - distance(other, middle));
  const every = Math.ceil(points.length / most);
  return middleFirst.filter((_, i) => i % every === 0);
}

function meanOf(points) {
  const mean = { x: 0, y: 0 };
  for (const { x, y } of points) {
    mean.x += x / points.length;
    mean.y += y / points.length;
  }
  return mean;
}

// The shapes that have taken their room. Each disc is kept in the cells of a grid that it may touch.
class Space {
  cells = new Map();

  take(shape) {
    for (const disc of shape) {
      for (const key of Space.cellsOf(disc)) {
        if (!this.cells.has(key)) this.cells.set(key, []);
        this.cells.get(key).push(disc);
      }
    }
  }

  isFree(shape) {
    return shape.every((disc) => this.touching(disc).length === 0);
  }

  // The discs that have taken room and touch this one.
  touching(disc) {
    const found = [];
    for (const key of Space.cellsOf(disc)) {
      for (const other of this.cells.get(key) ?? []) {
        if (distance(disc, other) < disc.radius + other.radius) found.push(other);
      }
    }
    return found;
  }

  static cellsOf({ x, y, radius }) {
    const cell = (pixels) => Math.floor(pixels / CELL_PIXELS);
    const keys = [];
    for (let column = cell(x - radius); column <= cell(x + radius); column++) {
      for (let row = cell(y - radius); row <= cell(y + radius); row++) keys.push(column * 4096 + row);
    }
    return keys;
  }
}
