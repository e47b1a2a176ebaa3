// Finds places for the names of streets: each where its street runs straight for about as long as the name is.
const NAME_FONT = "11px Arial, Helvetica, sans-serif"; // As in rank.css.
const NAME_RADIUS = 8; // Of the discs that cover a name.
const BESIDE = [-11, 11, -15, 15, -21, 21]; // Pixels from a street to its name, which must hide no project or cycleway on it.
const ON_OR_BESIDE = [0, ...BESIDE];
const PIXELS_PER_NAME = 11000; // The map has at most one name for so much of its area.
const SAMPLE_PIXELS = 8;
const MOST_BEND = 3; // The root of the mean squared distance of a street from its name's line, in pixels.
const LEAST_COVER = 0.5; // The share of a name's length that its street must run along.
const LEAST_PIXELS = 60; // A short name does not bring a small street onto the map.
const MOST_TRIES = 20;

// The straight line that fits some points best: its centre and angle, how far they stray from it, and their length.
function lineThrough(points) {
  const centre = meanOf(points);
  let xx = 0;
  let xy = 0;
  let yy = 0;
  for (const { x, y } of points) {
    xx += (x - centre.x) ** 2;
    xy += (x - centre.x) * (y - centre.y);
    yy += (y - centre.y) ** 2;
  }
  const angle = Math.atan2(2 * xy, xx - yy) / 2; // Within a right angle of level, so that text is never upside down.
  const across = (xx + yy - Math.hypot(xx - yy, 2 * xy)) / 2;
  const along = points.map(({ x, y }) => x * Math.cos(angle) + y * Math.sin(angle));
  return { centre, angle, bend: Math.sqrt(Math.max(across, 0) / points.length), length: coveredLength(along) };
}

// The length that positions along a line cover, without its gaps: streets far apart may have the same name.
function coveredLength(positions) {
  const rising = [...positions].sort((one, other) => one - other);
  let length = 0;
  for (let i = 1; i < rising.length; i++) {
    const step = rising[i] - rising[i - 1];
    if (step <= 2 * SAMPLE_PIXELS) length += step;
  }
  return length;
}

class StreetNames {
  // `lines` are those of the frame, whose names come in order of prominence.
  constructor(frame, lines) {
    const streets = frame.names.map((name) => ({ name: name.trim(), lines: [], offsets: ON_OR_BESIDE }));
    const kinds = unpack(frame.kinds, Uint8Array);
    unpack(frame.nameOfLine, Uint32Array).forEach((name, i) => {
      streets[name].lines.push(lines[i]);
      if (STREET_KINDS[kinds[i]].isForCycles) streets[name].offsets = BESIDE;
    });
    this.streets = streets.filter((street) => street.name);

    const ruler = document.createElement("canvas").getContext("2d");
    ruler.font = NAME_FONT;
    for (const street of this.streets) {
      street.area = areaOf(street.lines);
      street.textWidth = ruler.measureText(street.name).width;
    }
  }

  // The streets that these projects are called after, in their order.
  of(projectNames) {
    return projectNames.flatMap((name) => this.streets.filter((street) => name.startsWith(street.name)));
  }

  // The streets that a project's name mentions anywhere, as it does those at its ends.
  mentionedIn(projectName) {
    return this.streets.filter((street) => projectName.includes(street.name));
  }

  // Returns the labels { name, centre, angle } that have room, trying the streets in `first` before the others.
  place(map, room, first) {
    const most = (map.width * map.height) / PIXELS_PER_NAME;
    const labels = [];
    for (const street of new Set([...first, ...this.streets])) {
      if (labels.length >= most) break;
      const label = this.placeOne(map, room, street);
      if (label) labels.push(label);
    }
    return labels;
  }

  placeOne(map, room, { name, lines, area, textWidth, offsets }) {
    const leastLength = Math.max(LEAST_COVER * textWidth, LEAST_PIXELS);
    const reach = Math.hypot(area.width, area.height) * map.zoom;
    if (reach < leastLength || !isInView(map, map.onScreen(area.x, area.y), -reach / 2)) return null;

    const points = pointsInView(map, lines, SAMPLE_PIXELS);
    for (const anchor of spreadOut(points, MOST_TRIES)) {
      const near = points.filter((point) => distance(point, anchor) <= Math.max(textWidth, leastLength) / 2 + SAMPLE_PIXELS);
      const { centre, angle, bend, length } = lineThrough(near);
      if (bend > MOST_BEND || length < leastLength) continue;
      for (const offset of offsets) {
        const at = (along) => ({
          x: centre.x + along * Math.cos(angle) - offset * Math.sin(angle),
          y: centre.y + along * Math.sin(angle) + offset * Math.cos(angle),
        });
        const shape = discsAt(pointsBetween(at(-textWidth / 2), at(textWidth / 2), 4), NAME_RADIUS);
        if (!shape.every((disc) => isInView(map, disc, NAME_RADIUS)) || !room.isFree(shape)) continue;
        room.texts.take(shape);
        return { name, centre: at(0), angle };
      }
    }
    return null;
  }
}
