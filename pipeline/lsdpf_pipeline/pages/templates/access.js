const { opportunities, budgets1, budgets2, means, places } = data.access;
const values = unpack(data.access.values, Float32Array), count = places ? places.ids.length : 0;
const controls = ["opportunity", "budget1", "budget2"].map(byId), loosest = budgets2.length - 1;
const VIRIDIS = ["#440154", "#482878", "#3e4989", "#31688e", "#26828e", "#1f9e89", "#35b779", "#6ece58", "#b5de2b", "#fde725"];

function valuesAt(opportunity, step1, step2) {
  const start = ((opportunity * budgets1.length + step1) * budgets2.length + step2) * count;
  return values.subarray(start, start + count);
}

let shown, highest, map;
if (places) {
  const points = unpack(places.points, Float32Array), onNetwork = unpack(places.onNetwork, Uint8Array);
  const owners = unpack(places.ringOwners, Uint32Array), outlines = [];
  unpackLines(places.rings).forEach((ring, i) => (outlines[owners[i]] = pathOf([ring], outlines[owners[i]])));

  map = new StreetMap(places.map, (context, pixel, drawStreets) => {
    context.globalAlpha = 0.8;
    for (let i = 0; i < count; i++) {
      const shade = Math.min(VIRIDIS.length - 1, Math.floor((VIRIDIS.length * shown[i]) / highest));
      context.fillStyle = onNetwork[i] ? VIRIDIS[shade] : "#bbb";
      context.beginPath();
      context.arc(points[2 * i], points[2 * i + 1], Math.max(places.radius, 2.5 * pixel), 0, 2 * Math.PI);
      outlines[i] ? context.fill(outlines[i], "evenodd") : context.fill();
    }
    drawStreets(0.6);
  });
  map.canvas.addEventListener("pointermove", (event) => {
    const [x, y] = map.at(event), probe = document.createElement("canvas").getContext("2d");
    let found = outlines.findIndex((outline) => outline && probe.isPointInPath(outline, x, y, "evenodd"));
    for (let i = 0, least = found < 0 ? Math.max(1.5 * places.radius, 6 / map.zoom) : 0; i < count; i++) {
      const away = Math.hypot(points[2 * i] - x, points[2 * i + 1] - y);
      if (away < least) [found, least] = [i, away];
    }
    const value = onNetwork[found] ? `${rounded(shown[found])} ${opportunities[controls[0].selectedIndex]}` : "not on the network";
    map.tell(event, found < 0 ? "" : `${places.ids[found]}\n${value}`);
  });
  map.canvas.onpointerleave = (event) => map.tell(event, "");
  const stops = VIRIDIS.map((colour, i) => `${colour} ${10 * i}% ${10 * i + 10}%`);
  byId("ramp").style.background = `linear-gradient(to right, ${stops})`;
}

function update() {
  const opportunity = controls[0].selectedIndex, step1 = +controls[1].value, step2 = +controls[2].value;
  const name = opportunities[opportunity], curve = means[opportunity][step1], limits = budgets2.filter((limit) => limit !== null);
  byId("shown1").value = exact(budgets1[step1]);
  byId("shown2").value = budgets2[step2] === null ? "no limit" : exact(budgets2[step2]);
  byId("mean").textContent = rounded(curve[step2]);
  const share = step2 < loosest && curve[loosest] ? Math.round((100 * curve[step2]) / curve[loosest]) : null;
  const ceiling = budgets2[loosest] === null ? "no limit" : "the largest budget";
  byId("share").textContent = share === null ? name : `${name}, ${share}% of those with ${ceiling}`;

  const chart = new Chart(byId("curve"), limits, [0, ...curve], `budget of ${data.axes[1]}`, `mean ${name}`, 400, 250);
  const y = chart.y(curve[loosest]);
  chart.add("line", { class: "ceiling", x1: chart.left, x2: chart.right, y1: y, y2: y });
  chart.add("text", { x: chart.left + 4, y: y + 14 }, ceiling);
  chart.add("polyline", { class: "line", points: limits.map((limit, i) => [chart.x(limit), chart.y(curve[i])]).join(" ") });
  chart.add("circle", { class: "chosen", cx: step2 < limits.length ? chart.x(limits[step2]) : chart.right, cy: chart.y(curve[step2]), r: 7 });
  if (!map) return;

  // The colours keep their meaning while the second slider moves, so that its effect shows.
  const most = valuesAt(opportunity, step1, loosest).reduce((a, b) => Math.max(a, b), 0) || 1, unit = roundStep(most / 40);
  highest = 4 * unit * Math.ceil(most / (4 * unit));
  shown = valuesAt(opportunity, step1, step2);
  byId("legend-title").textContent = `${name} within reach of each origin`;
  byId("ticks").replaceChildren();
  for (const part of [0, 0.25, 0.5, 0.75, 1]) html(byId("ticks"), "span", short(part * highest));
  map.draw();
}

Object.assign(controls[1], { max: budgets1.length - 1, value: budgets1.length - 1 });
Object.assign(controls[2], { max: loosest, value: loosest });
for (const control of controls) control.oninput = update;
update();
