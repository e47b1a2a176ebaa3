// What lies over a plan's map: the symbols of crossings, the projects' numbers and the streets' names, none on another.
const PROJECT_RADIUS = 4; // Of the discs that cover a project's line.
const PIXELS_PER_MARKER = 4500; // With more markers for its area, a small map would show little else.

// What is taken on the screen.
class Room {
  texts = new Space(); // Markers, names and the map's controls, which nothing may touch.
  pointers = new Space(); // The symbols of crossings and the markers' leaders, which a leader may touch where it starts.
  lines = new Space(); // The projects, which a leader may cross.

  isFree(shape) {
    return this.texts.isFree(shape) && this.pointers.isFree(shape) && this.lines.isFree(shape);
  }

  // Keeps everything away from an element on the map, such as its buttons.
  keepClear({ offsetLeft: left, offsetTop: top, offsetWidth: width, offsetHeight: height }) {
    if (!width) return;
    for (const { y } of pointsBetween({ x: left, y: top }, { x: left, y: top + height }, 6)) {
      this.texts.take(discsAt(pointsBetween({ x: left, y }, { x: left + width, y }, 6), 5));
    }
  }
}

class Overlay {
  constructor(map, projects, streetNames) {
    this.map = map;
    this.projects = projects;
    this.streetNames = streetNames;
    this.projectStreets = streetNames.of(data.numbered.map((project) => data.names[project]));
    this.crossings = new Set(data.crossings);
    this.svg = map.box.querySelector(".overlay");
    this.markers = [];
    this.laidFor = {}; // The view for which the places were found.
  }

  // While the map is dragged, all keeps its place on it, and while it is pinched all is hidden.
  // Any other change lays it out anew.
  update(picked) {
    const { x, y, zoom, width, height, held } = this.map;
    const last = this.laidFor;
    const isAlike = zoom === last.zoom && width === last.width && height === last.height && picked === last.picked;
    const isPinched = held.size > 1 && !isAlike;
    this.svg.style.visibility = isPinched ? "hidden" : "";
    if (isPinched) return;
    if (isAlike && (held.size > 0 || (x === last.x && y === last.y))) {
      this.group.setAttribute("transform", `translate(${(last.x - x) * zoom} ${(last.y - y) * zoom})`);
      return;
    }
    this.laidFor = { x, y, zoom, width, height, picked };
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);

    // The note takes room itself, so it is shown only if the numbers do not fit without it.
    const note = this.map.box.querySelector(".crowded");
    note.hidden = true;
    const leftOut = this.layOut(picked);
    if (leftOut > 0 && picked === NONE) {
      note.hidden = false;
      this.layOut(picked);
    }
  }

  // Places everything, the picked project's first. Returns how many numbers in view had no room.
  layOut(picked) {
    this.svg.replaceChildren();
    this.group = svgElement(this.svg, "g");
    const room = new Room();
    for (const control of this.map.box.querySelectorAll(":scope > div:not(.tip)")) room.keepClear(control);

    const shown = [...new Set([picked, ...data.numbered])].filter((project) => project !== NONE);
    const pointsOf = new Map(); // By project, where in view its marker may lead to.
    for (const project of shown) {
      const points = pointsInView(this.map, this.projects.lines[project], PROJECT_RADIUS);
      room.lines.take(points.map((point) => ({ ...point, radius: PROJECT_RADIUS, project })));
      pointsOf.set(project, this.crossings.has(project) ? spreadOut(points, 1) : points);
    }
    const leaders = svgElement(this.group, "g"); // They pass beneath the symbols.
    this.addCrossings(room, pointsOf);
    const leftOut = this.addMarkers(room, pointsOf, leaders, picked);
    this.addNames(room, picked);
    return leftOut;
  }

  // Of crossings that are too close to tell apart, the first has the symbol, and the others stay dots.
  addCrossings(room, pointsOf) {
    for (const [project, points] of pointsOf) {
      if (!this.crossings.has(project) || points.length === 0) continue;
      const disc = discsAt(points, CROSSING_RADIUS);
      if (!room.pointers.isFree(disc) || !room.texts.isFree(disc)) continue;
      room.pointers.take(disc);
      const [{ x, y }] = points;
      svgElement(this.group, "path", { class: "crossing", d: `M${x},${y - 5} l5,5 l-5,5 l-5,-5 z` });
    }
  }

  // Short projects have the fewest places to choose from, so they choose first.
  addMarkers(room, pointsOf, leaders, picked) {
    const inView = [...pointsOf.keys()].filter((project) => data.numbered.includes(project) && pointsOf.get(project).length > 0);
    const wanted = inView.slice(0, (this.map.width * this.map.height) / PIXELS_PER_MARKER);
    const choice = (project) => (project === picked ? 0 : pointsOf.get(project).length);
    wanted.sort((one, other) => choice(one) - choice(other));

    this.markers = [];
    for (const project of wanted) {
      const number = data.numbered.indexOf(project) + 1;
      const radius = markerRadius(number);
      const marker = placeMarker(this.map, room, project, pointsOf.get(project), radius);
      if (!marker) continue;
      const { anchor, centre } = marker;
      this.markers.push({ project, centre, radius });
      svgElement(leaders, "line", { class: "leader", x1: anchor.x, y1: anchor.y, x2: centre.x, y2: centre.y });
      const group = svgElement(this.group, "g", { class: project === picked ? "marker picked" : "marker" });
      svgElement(group, "circle", { cx: centre.x, cy: centre.y, r: radius });
      svgElement(group, "text", centre, number);
    }
    return inView.length - this.markers.length;
  }

  addNames(room, picked) {
    let first = this.projectStreets;
    if (picked !== NONE) first = [...this.streetNames.mentionedIn(data.names[picked]), ...first];
    for (const { name, centre, angle } of this.streetNames.place(this.map, room, first)) {
      const transform = `translate(${centre.x} ${centre.y}) rotate(${(angle * 180) / Math.PI})`;
      svgElement(this.group, "text", { class: "street", transform }, name);
    }
  }

  // The project whose marker is at a point of the screen, if any.
  markedAt(point) {
    return this.markers.find(({ centre, radius }) => distance(centre, point) <= radius + 2)?.project;
  }
}
