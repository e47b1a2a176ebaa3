// Today's streets, each drawn as its kind. The kinds are those of base_map.py, in the same order.
const STREET_KINDS = [
  { name: "unrated", width: 0.8 },
  { name: "calm", width: 0.9 },
  { name: "busy", width: 1.1 },
  { name: "lane", width: 1.3, dashes: [3, 2], isForCycles: true },
  { name: "cycleway", width: 1.8, isForCycles: true },
];

function cssColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

// How much wider than usual lines are drawn, which grows as the reader comes closer.
function boldness(metresPerPixel) {
  return Math.min(Math.max(Math.sqrt(14 / metresPerPixel), 0.7), 3);
}

// Returns what paints the streets, whose `lines` are those of the frame.
function streetsByKind(frame, lines) {
  const kinds = unpack(frame.kinds, Uint8Array);
  const layers = STREET_KINDS.map((style, kind) => ({
    ...style,
    colour: cssColour(style.name),
    paths: pathsOf(lines.filter((_, i) => kinds[i] === kind)),
  }));
  return (context, pixel) => {
    const unit = pixel * boldness(pixel * frame.metresPerUnit);
    context.lineJoin = "round";
    for (const { colour, width, dashes = [], paths } of layers) {
      context.strokeStyle = colour;
      context.lineWidth = width * unit;
      context.setLineDash(dashes.map((length) => length * unit));
      for (const path of paths) context.stroke(path);
    }
  };
}
