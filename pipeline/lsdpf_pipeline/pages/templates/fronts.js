{
  const { width, counts } = data.sizes;
  const chart = new Chart(byId("sizes"), [0, Math.max(5, width * counts.length + 0.5)], [0, 4, ...counts], "points in the front", "pairs", 580, 230);
  counts.forEach((count, i) => {
    const x = chart.x(i * width + 0.5), y = chart.y(count);
    chart.add("rect", { class: "mark", x, y, width: chart.x(width) - chart.x(0) - 1, height: chart.y(0) - y });
  });
}

for (const { source, target, size, points } of data.samples) {
  const tile = html(byId("samples"), "div");
  html(tile, "h3", `A front of ${exact(size)} point${size > 1 ? "s" : ""}`);
  const chart = new Chart(html(tile, "div"), points.map((p) => p[0]), points.map((p) => p[1]), ...data.axes, 290, 210);
  for (const [x, y] of points) chart.dot(x, y, 2.5, "mark");
  html(tile, "p", `${source} → ${target}`).className = "note";
}
