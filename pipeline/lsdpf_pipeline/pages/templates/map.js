// A canvas of streets that pans and zooms. Coordinates are those of street_map.py.
const GRID_CENTRE = 65535 / 2;
const LINES_PER_PATH = 200; // One path with all streets would be slow to draw.
const MOST_PIXELS_PER_METRE = 2;

// Each line is a list of x, y, x, y and so on.
function unpackLines(packed) {
  const points = unpack(packed.points, Uint16Array);
  const lines = [];
  let start = 0;
  for (const size of unpack(packed.sizes, Uint32Array)) {
    lines.push(points.subarray(start, start + 2 * size));
    start += 2 * size;
  }
  return lines;
}

function pathOf(lines, path = new Path2D()) {
  for (const line of lines) {
    path.moveTo(line[0], line[1]);
    for (let i = 2; i < line.length; i += 2) path.lineTo(line[i], line[i + 1]);
  }
  return path;
}

function pathsOf(lines) {
  const paths = [];
  for (let i = 0; i < lines.length; i += LINES_PER_PATH) paths.push(pathOf(lines.slice(i, i + LINES_PER_PATH)));
  return paths;
}

// The box around some lines: its middle, width and height.
function areaOf(lines) {
  const least = [Infinity, Infinity];
  const most = [-Infinity, -Infinity];
  for (const line of lines) {
    for (let i = 0; i < line.length; i++) {
      least[i % 2] = Math.min(least[i % 2], line[i]);
      most[i % 2] = Math.max(most[i % 2], line[i]);
    }
  }
  return { x: (least[0] + most[0]) / 2, y: (least[1] + most[1]) / 2, width: most[0] - least[0], height: most[1] - least[1] };
}

function drawBadge(context, pixel, x, y, text, radius) {
  Object.assign(context, { font: `bold ${(radius + 2) * pixel}px sans-serif`, textAlign: "center", textBaseline: "middle" });
  context.beginPath();
  context.arc(x, y, radius * pixel, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: "#1c2228" }).fill();
  Object.assign(context, { fillStyle: "#fff" }).fillText(text, x, y + pixel);
}

// Returns what paints all streets alike, as thin dark lines.
function plainStreets(frame) {
  const paths = pathsOf(unpackLines(frame.streets));
  return (context, pixel) => {
    context.strokeStyle = "#20262c";
    context.lineWidth = 0.6 * pixel;
    for (const path of paths) context.stroke(path);
  };
}

class StreetMap {
  // paint(context, pixel, drawStreets) draws in map units; `pixel` is the size of one on the screen.
  // paintStreets(context, pixel) does so too, but only when the view has moved.
  constructor(frame, paint, paintStreets = plainStreets(frame)) {
    this.frame = frame;
    this.paint = paint;
    this.paintStreets = paintStreets;
    this.box = byId("map");
    this.canvas = this.box.querySelector("canvas");
    this.layer = document.createElement("canvas"); // Keeps the streets.
    this.sharpness = null; // The canvas's pixels for each of the page's, if not the screen's.
    this.held = new Map(); // Where on the screen each finger, or the pressed mouse, is.

    const [width, height] = frame.extent;
    this.whole = { x: GRID_CENTRE, y: GRID_CENTRE, width, height };
    this.show(this.whole);
    this.listen();
  }

  listen() {
    const [zoomIn, zoomOut] = this.box.querySelectorAll(".zoom button");
    zoomIn.onclick = () => this.zoomBy(1.6, this.x, this.y);
    zoomOut.onclick = () => this.zoomBy(1 / 1.6, this.x, this.y);
    this.canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.25 : 0.8, ...this.at(event));
    };
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      if (this.held.size === 0) this.dragged = 0; // In pixels.
      this.held.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
    };
    this.canvas.addEventListener("pointermove", (event) => this.drag(event));
    for (const kind of ["pointerup", "pointercancel"]) {
      this.canvas.addEventListener(kind, (event) => {
        this.held.delete(event.pointerId);
        this.drawSoon();
      });
    }
    const resized = () => {
      this.fit();
      this.draw(); // At once, or this frame would show the canvas stretched.
    };
    new ResizeObserver(resized).observe(this.box);
  }

  // One pointer moves the map. With two, the map stays under the other finger and is stretched.
  drag(event) {
    const from = this.held.get(event.pointerId);
    if (!from) return;
    const to = { x: event.offsetX, y: event.offsetY };
    this.held.set(event.pointerId, to);
    this.dragged += Math.hypot(to.x - from.x, to.y - from.y);

    const other = [...this.held.values()].find((finger) => finger !== to);
    if (other) {
      const apart = (finger) => Math.max(1, Math.hypot(finger.x - other.x, finger.y - other.y));
      this.zoomBy(apart(to) / apart(from), ...this.at({ offsetX: other.x, offsetY: other.y }));
    } else {
      this.moveTo(this.x + (from.x - to.x) / this.zoom, this.y + (from.y - to.y) / this.zoom);
    }
  }

  // Fills the view with an area, as `areaOf` gives one.
  show(area) {
    this.area = area;
    this.zoom = 1;
    this.fitted = 1;
    this.moveTo(area.x, area.y);
    this.fit();
  }

  // Follows the size of the box. In a notebook's frame, it may have none at first.
  fit() {
    this.width = this.box.clientWidth;
    this.height = this.box.clientHeight;
    const fitted = this.zoomFor(this.area);
    if (fitted > 0) {
      this.zoom *= fitted / this.fitted;
      this.fitted = fitted;
    }
    this.moveTo(this.x, this.y);
  }

  zoomFor(area) {
    return 0.9 * Math.min(this.width / area.width, this.height / area.height);
  }

  // The place on the map that a pointer is at.
  at(event) {
    return [this.x + (event.offsetX - this.width / 2) / this.zoom, this.y + (event.offsetY - this.height / 2) / this.zoom];
  }

  // The pixel at which a place on the map is shown.
  onScreen(x, y) {
    return { x: (x - this.x) * this.zoom + this.width / 2, y: (y - this.y) * this.zoom + this.height / 2 };
  }

  // Zooms about a place on the map, which stays where it is.
  zoomBy(factor, x, y) {
    const whole = this.zoomFor(this.whole);
    const most = Math.max(50 * whole, MOST_PIXELS_PER_METRE * this.frame.metresPerUnit);
    const zoom = Math.min(Math.max(this.zoom * factor, whole / 3), most);
    const shrink = this.zoom / zoom;
    this.zoom = zoom;
    this.moveTo(x + (this.x - x) * shrink, y + (this.y - y) * shrink);
  }

  moveTo(x, y) {
    this.x = x;
    this.y = y;
    this.moved = true;
    this.drawSoon();
  }

  drawSoon() {
    this.frameRequest ??= requestAnimationFrame(() => {
      this.frameRequest = null;
      this.draw();
    });
  }

  // Empties a canvas, and returns its context, which draws in map units.
  cleared(canvas) {
    const sharpness = this.sharpness ?? devicePixelRatio;
    const scale = this.zoom * sharpness;
    canvas.width = this.width * sharpness;
    canvas.height = this.height * sharpness;
    const context = canvas.getContext("2d");
    context.setTransform(scale, 0, 0, scale, canvas.width / 2 - this.x * scale, canvas.height / 2 - this.y * scale);
    return context;
  }

  draw() {
    if (!this.width) return;
    if (this.moved) {
      this.moved = false;
      this.paintStreets(this.cleared(this.layer), 1 / this.zoom);
      this.drawScale();
    }
    const context = this.cleared(this.canvas);
    this.paint(context, 1 / this.zoom, (opacity) => {
      context.save();
      context.resetTransform();
      context.globalAlpha = opacity;
      context.drawImage(this.layer, 0, 0);
      context.restore();
    });
  }

  drawScale() {
    const metresPerPixel = this.frame.metresPerUnit / this.zoom;
    const metres = roundStep(45 * metresPerPixel);
    const bar = this.box.querySelector(".scale");
    bar.style.width = `${metres / metresPerPixel}px`;
    bar.textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
  }

  // Shows describe(x, y) beside the pointer, or a finger.
  pointing(describe) {
    for (const kind of ["pointermove", "pointerdown"]) {
      this.canvas.addEventListener(kind, (event) => this.tell(event, describe(...this.at(event))));
    }
    this.canvas.onpointerleave = (event) => {
      if (event.pointerType !== "touch") this.tell(event, "");
    };
  }

  tell(event, text) {
    const tip = this.box.querySelector(".tip");
    tip.hidden = !text;
    tip.textContent = text;
    tip.style.left = `${Math.max(0, Math.min(event.offsetX + 14, this.width - 220))}px`;
    tip.style.top = `${Math.min(event.offsetY + 14, this.height - tip.offsetHeight)}px`;
  }
}
