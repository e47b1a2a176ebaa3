// Finds a place for each project's number, beside the project and with a line that leads to it.
const CROSSING_RADIUS = 6.5;
const LEADER_LENGTHS = [8, 14, 22, 32, 45, 60]; // From the project to the marker's edge. The shortest with room is used.
const DIRECTION_COUNT = 24;
const MOST_ANCHORS = 7;

const markerRadius = (number) => (number < 100 ? 8.5 : 11);

// Returns the marker { centre, anchor } of a project, or null if there is no room for it.
// `points` lie along the project. `room` is that of overlay.js, in which the marker takes its place.
function placeMarker(map, room, project, points, radius) {
  const anchors = anchorsOf(room, project, points);
  for (const length of LEADER_LENGTHS) {
    for (const anchor of anchors) {
      for (let turn = 0; turn < DIRECTION_COUNT; turn++) {
        const angle = 2 * Math.PI * (turn / DIRECTION_COUNT - 1 / 8); // Up and to the right is tried first.
        const outwards = (pixels) => ({ x: anchor.x + pixels * Math.cos(angle), y: anchor.y + pixels * Math.sin(angle) });
        const centre = outwards(length + radius);
        const disc = discsAt([centre], radius + 1);
        if (!isInView(map, centre, radius + 1) || !room.isFree(disc)) continue;

        const leader = discsAt(pointsBetween(anchor, outwards(length), 2), 1);
        const awayFromAnchor = leader.filter((point) => distance(point, anchor) > 2 * CROSSING_RADIUS);
        if (!room.texts.isFree(leader) || !room.pointers.isFree(awayFromAnchor)) continue;
        room.texts.take(disc);
        room.pointers.take(leader);
        return { centre, anchor };
      }
    }
  }
  return null;
}

// Some points of a project that a marker may lead to: if it can, where no other project could be meant.
function anchorsOf(room, project, points) {
  const ownPoints = points.filter((point) => room.lines.touching({ ...point, radius: 2 }).every((disc) => disc.project === project));
  return spreadOut(ownPoints.length ? ownPoints : points, MOST_ANCHORS);
}
