// The page's data, numbers and charts. Text always goes in through textContent.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const NONE = -1; // In place of a position in a list.

function unpack(text, Type) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Type(bytes.buffer);
}

const exact = (value) => value.toLocaleString("en", { maximumSignificantDigits: 15 });
const rounded = (value) =>
  value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
const signed = (value) => (value > 0 ? "+" : value < 0 ? "−" : "") + rounded(Math.abs(value));
const short = (value) =>
  value.toLocaleString("en", { notation: Math.abs(value) >= 1e6 ? "compact" : "standard", maximumSignificantDigits: 6 });

const VIRIDIS = ["#440154", "#482878", "#3e4989", "#31688e", "#26828e", "#1f9e89", "#35b779", "#6ece58", "#b5de2b", "#fde725"];
const shade = (colours, share) => colours[Math.min(colours.length - 1, Math.floor(colours.length * share))];
const gradient = (colours) =>
  `linear-gradient(to right, ${colours.map((colour, i) => `${colour} ${(100 * i) / colours.length}% ${(100 * (i + 1)) / colours.length}%`)})`;

function roundStep(least) {
  const unit = 10 ** Math.floor(Math.log10(least));
  return unit * [1, 2, 5, 10].find((factor) => unit * factor >= least);
}

function html(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

function svgElement(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

// A number that no value exceeds in size, and whose quarters are round.
function roundTop(values) {
  const top = values.reduce((a, b) => Math.max(a, Math.abs(b)), 0) || 1, unit = roundStep(top / 40);
  return 4 * unit * Math.ceil(top / (4 * unit));
}

function drawLegend(title, colours, least, most) {
  byId("legend-title").textContent = title;
  byId("ramp").style.background = gradient(colours);
  byId("ticks").replaceChildren();
  for (const part of [0, 0.25, 0.5, 0.75, 1]) html(byId("ticks"), "span", short(least + part * (most - least)));
}

// Axes that span the given values, in a new SVG that replaces what `parent` holds.
class Chart {
  constructor(parent, xs, ys, xTitle, yTitle, width, height) {
    this.svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    this.set(this.svg, { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yTitle} against ${xTitle}` });
    parent.replaceChildren(this.svg);
    const left = 72, right = width - 20, top = 10, bottom = height - 40;
    const [xTicks, x] = Chart.axis(xs, left, right, width / 95), [yTicks, y] = Chart.axis(ys, bottom, top, 5);
    Object.assign(this, { x, y, left, right });
    for (const tick of xTicks) this.add("text", { x: x(tick), y: bottom + 16, "text-anchor": "middle" }, short(tick));
    for (const tick of yTicks) {
      this.add("line", { class: "grid", x1: left, x2: right, y1: y(tick), y2: y(tick) });
      this.add("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, short(tick));
    }
    this.add("text", { x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, xTitle);
    this.add("text", { transform: `translate(12 ${bottom / 2}) rotate(-90)`, "text-anchor": "middle" }, yTitle);
  }

  static axis(values, from, to, count) {
    const least = values.reduce((a, b) => Math.min(a, b)), most = values.reduce((a, b) => Math.max(a, b));
    const step = roundStep(Math.max((most - least || Math.abs(most) / 10 || 1) / count, most * 1e-12));
    const first = Math.floor(least / step), last = Math.max(Math.ceil(most / step), first + 1);
    const ticks = Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
    return [ticks, (value) => from + ((value / step - first) / (last - first)) * (to - from)];
  }

  set(element, attributes) {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }

  add(tag, attributes, text = "") {
    return svgElement(this.svg, tag, attributes, text);
  }

  dot(x, y, r, kind) {
    return this.add("circle", { class: kind, cx: this.x(x), cy: this.y(y), r });
  }
}

// A front of any number of costs, given as a column for each: two are the axes, and a third is the colour.
function drawFront(parent, costs, [x, y, colour], radius, width, height, isShown = () => true) {
  const chart = new Chart(parent, costs[x], costs[y], data.axes[x], data.axes[y], width, height);
  const shades = costs[colour], least = shades?.reduce((a, b) => Math.min(a, b)), most = shades?.reduce((a, b) => Math.max(a, b));
  costs[x].forEach((_, i) => {
    const dot = chart.dot(costs[x][i], costs[y][i], radius, isShown(i) ? "mark" : "beyond");
    if (shades && isShown(i)) dot.style.fill = shade(VIRIDIS, (shades[i] - least) / (most - least || 1));
  });
  if (shades) {
    Object.assign(html(parent, "div"), { className: "ramp solid" }).style.background = gradient(VIRIDIS);
    const ticks = Object.assign(html(parent, "div"), { className: "ticks" });
    for (const text of [short(least), data.axes[colour], short(most)]) html(ticks, "span", text);
  }
  return chart;
}
