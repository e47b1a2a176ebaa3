// The map of a ranking: the numbered projects and, on request, the other candidates, on today's streets.
const CANDIDATE_SHADES = ["#d9b8e0", "#bd8bcb", "#9f5fb3", "#7f3a94", "#5c1a70"];
const LEAST_VIEW_METRES = 600;
const PRINT_SHARPNESS = 4; // A power of two: Chromium prints any other canvas slightly too small for what lies over it.
const CLICK_PIXELS = 6; // A pointer that moves further drags the map.

class PlanMap {
  // onPoint(project) and onPick(project) hear what the reader points at and clicks on. Either may be NONE.
  constructor(onPoint, onPick) {
    this.projects = new Projects(data.projects);
    this.pointed = NONE;
    this.picked = NONE;
    this.card = byId("card");
    this.othersBox = byId("others");
    const numbered = new Set(data.numbered);
    this.others = [...data.names.keys()].filter((project) => !numbered.has(project)).reverse(); // The best are drawn last.
    this.bestOtherGain = data.gains[this.others.at(-1)];

    const streets = unpackLines(data.map.streets);
    const paint = (context, pixel, drawStreets) => this.paint(context, pixel, drawStreets);
    this.map = new StreetMap(data.map, paint, streetsByKind(data.map, streets));
    this.overlay = new Overlay(this.map, this.projects, new StreetNames(data.map, streets));
    this.showPlan();
    this.listen(onPoint, onPick);
  }

  listen(onPoint, onPick) {
    const map = this.map;
    map.canvas.addEventListener("pointermove", (event) => {
      if (event.pointerType === "touch") return;
      const project = map.held.size ? NONE : this.projectAt(event);
      map.tell(event, project === NONE ? "" : data.names[project]);
      onPoint(project);
    });
    map.canvas.onpointerleave = (event) => {
      map.tell(event, "");
      onPoint(NONE);
    };
    map.canvas.onclick = (event) => {
      if (map.dragged < CLICK_PIXELS) onPick(this.projectAt(event));
    };
    this.card.querySelector(".close").onclick = () => onPick(NONE);
    if (this.othersBox) this.othersBox.onchange = () => map.drawSoon();

    const home = html(map.box.querySelector(".zoom"), "button", "⌂");
    home.title = "Show the whole plan";
    home.setAttribute("aria-label", home.title);
    home.onclick = () => {
      onPick(NONE);
      this.showPlan();
    };
    addEventListener("beforeprint", () => this.setPrinted(true));
    addEventListener("afterprint", () => this.setPrinted(false));
  }

  // Paper has a size of its own, takes a sharper picture, and does not wait for the next frame.
  setPrinted(isPrinted) {
    this.map.box.classList.toggle("printed", isPrinted);
    this.map.sharpness = isPrinted ? PRINT_SHARPNESS : null;
    this.map.fit();
    this.map.draw();
  }

  showPlan() {
    const lines = data.numbered.flatMap((project) => this.projects.lines[project]);
    this.map.show(lines.length ? this.areaAround(lines, 1.04) : this.map.whole);
  }

  // Brings a project into the part of the map that is below its card.
  showProject(project) {
    const map = this.map;
    const covered = this.card.offsetTop + this.card.offsetHeight;
    const area = this.areaAround(this.projects.lines[project], 1.3);
    area.height *= map.height / Math.max(map.height - covered, map.height / 3);
    area.y -= covered / 2 / map.zoomFor(area);
    map.show(area);
  }

  areaAround(lines, widening) {
    const { x, y, width, height } = areaOf(lines);
    const least = LEAST_VIEW_METRES / data.map.metresPerUnit;
    return { x, y, width: Math.max(width * widening, least), height: Math.max(height * widening, least) };
  }

  point(project) {
    this.pointed = project;
    this.map.drawSoon();
  }

  pick(project) {
    this.picked = project;
    this.card.hidden = project === NONE;
    if (project !== NONE) {
      const number = data.numbered.indexOf(project) + 1;
      this.card.querySelector("b").textContent = (number ? `${number}. ` : "") + data.names[project];
      this.card.querySelector("p").textContent = data.cards[project];
    }
    this.map.drawSoon();
  }

  // The project under a pointer: that of a marker, or else the nearest that is drawn, a numbered one if there is any.
  projectAt(event) {
    const marked = this.overlay.markedAt({ x: event.offsetX, y: event.offsetY });
    if (marked !== undefined) return marked;
    const [x, y] = this.map.at(event);
    const within = 10 / this.map.zoom;
    const numbered = this.projects.at(x, y, within, data.numbered);
    if (numbered !== NONE || !this.othersBox?.checked) return numbered;
    return this.projects.at(x, y, within, this.others);
  }

  paint(context, pixel, drawStreets) {
    const stroke = (which, colourOf, edge, width) => this.projects.stroke(context, pixel, which, colourOf, edge, width);
    const width = Math.min(4.5 * boldness(pixel * data.map.metresPerUnit), 6);
    const lit = [this.picked, this.pointed].filter((project) => project !== NONE);
    const projectColour = cssColour("project");
    const otherColour = (project) => this.otherColour(project);

    drawStreets(1);
    if (this.othersBox?.checked) stroke(this.others, otherColour, "transparent", width / 2);
    stroke(lit, () => cssColour("chosen"), cssColour("chosen"), width + 8);
    stroke(lit, () => CANDIDATE_SHADES.at(-1), "#fff", width - 1);
    stroke(data.numbered, () => projectColour, "#fff", width);
    this.overlay.update(this.picked);
  }

  // The root of the gain spreads the shades, as most candidates gain little.
  otherColour(project) {
    const gain = data.gains[project];
    if (gain <= 0) return CANDIDATE_SHADES[0];
    return shade(CANDIDATE_SHADES, Math.sqrt(gain / this.bestOtherGain));
  }
}
