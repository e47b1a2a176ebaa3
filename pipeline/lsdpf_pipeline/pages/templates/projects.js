function distanceToLine(x, y, line) {
  let least = Infinity;
  for (let i = 2; i < line.length; i += 2) {
    const step = { x: line[i] - line[i - 2], y: line[i + 1] - line[i - 1] };
    const toPoint = { x: x - line[i - 2], y: y - line[i - 1] };
    const share = (toPoint.x * step.x + toPoint.y * step.y) / (step.x ** 2 + step.y ** 2 || 1);
    const along = Math.max(0, Math.min(1, share));
    least = Math.min(least, Math.hypot(toPoint.x - along * step.x, toPoint.y - along * step.y));
  }
  return least;
}

// The lines of project_lines.py. The projects' names and lengths are in data.names and data.km.
class Projects {
  constructor(packed) {
    const owners = unpack(packed.owners, Uint32Array);
    this.lines = data.names.map(() => []);
    unpackLines(packed.lines).forEach((line, i) => this.lines[owners[i]].push(line));
    this.paths = this.lines.map((lines) => pathOf(lines));
  }

  stroke(context, pixel, which, colourOf, edge, width) {
    context.lineJoin = context.lineCap = "round";
    const chosen = [...which];
    for (const i of chosen) Object.assign(context, { strokeStyle: edge, lineWidth: (width + 2.5) * pixel }).stroke(this.paths[i]);
    for (const i of chosen) Object.assign(context, { strokeStyle: colourOf(i), lineWidth: width * pixel }).stroke(this.paths[i]);
  }

  // The nearest of these projects within that distance, or NONE.
  at(x, y, within, which = this.lines.keys()) {
    let found = NONE;
    let least = within;
    for (const project of which) {
      for (const line of this.lines[project]) {
        const away = distanceToLine(x, y, line);
        if (away >= least) continue;
        found = project;
        least = away;
      }
    }
    return found;
  }

  describe(project) {
    return data.names[project] + (data.km[project] === null ? "" : `\n${rounded(data.km[project])} km`);
  }
}
