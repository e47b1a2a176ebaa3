// The chart of what is gained against what is spent, as ranking_summary.py gives them.
const MOST_DOTS = 40;

class GainCurve {
  constructor(parent, { built, spent, gained, spentTitle, gainTitle }) {
    this.built = built;
    this.chart = new Chart(parent, spent, gained, spentTitle, gainTitle, Math.max(parent.clientWidth, 300), 190);
    this.points = spent.map((outlay, step) => ({ cx: this.chart.x(outlay), cy: this.chart.y(gained[step]) }));
    this.chart.add("polyline", { class: "line", points: this.points.map(({ cx, cy }) => `${cx},${cy}`).join(" ") });
    if (built.length <= MOST_DOTS) {
      for (const point of this.points.slice(1)) this.chart.add("circle", { class: "mark", r: 2.5, ...point });
    }
    this.marker = this.chart.add("circle", { class: "chosen", r: 0 });
  }

  // Marks the point at which a project has been built, if it is on the curve.
  mark(project) {
    const step = this.built.indexOf(project) + 1;
    this.chart.set(this.marker, { r: step > 0 ? 6 : 0, ...this.points[step] });
  }
}
