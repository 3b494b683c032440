// Shows the labels that have room, in the order in which they stand in the page.
const CELL = 6; // pixels; room is kept in a grid of these
const NAMES_FROM_ZOOM = 1.5;
const CROWDED_PIXELS = 3000, PACKED_PIXELS = 600; // of the map for each pin; with less, pins get smaller
const MOST_METRES_PER_PIXEL = { district: 60, spot: 14, water: 30, park: 8, avenue: 8, street: 3.5 };
const FONT_PIXELS = { town: 16, district: 13, "of-customer": 12, "of-depot": 12 };

const labels = [...document.getElementById("labels").children].map((element) => {
  const [x, y, degrees, room] = element.dataset.at.split(" ").map(Number);
  const kind = [...element.classList].at(-1), height = FONT_PIXELS[kind] ?? 11;
  return { element, x, y, room, kind, height, angle: degrees * Math.PI / 180, hasPin: kind.startsWith("of-") };
});
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `600 100px ${getComputedStyle(map).fontFamily}`;

function widthOf(label) {
  return label.width ??= ruler.measureText(label.element.textContent).width * label.height / 100;
}

// Returns the cells under a text that is centred on a point of the screen.
function cellsUnder(x, y, width, height, angle) {
  const cells = [], cos = Math.cos(angle), sin = Math.sin(angle);
  for (let along = -width / 2; along < width / 2 + CELL; along += CELL) {
    for (const across of [-height / 2, 0, height / 2]) {
      const column = Math.floor((x + along * cos - across * sin) / CELL);
      cells.push(4096 * column + Math.floor((y + along * sin + across * cos) / CELL));
    }
  }
  return cells;
}

function isWanted(label, pixel) {
  if (label.kind === "of-depot") return true;
  if (label.hasPin) return picked ? label.element.dataset.robot === picked : view.zoom >= NAMES_FROM_ZOOM;
  if (pixel * map.dataset.metresPerUnit > (MOST_METRES_PER_PIXEL[label.kind] ?? Infinity)) return false;
  return !label.room || label.room / pixel > 0.8 * widthOf(label);
}

function placeLabels() {
  const { left, top, pixel } = inView(), size = mapSize(), taken = new Set();
  const onScreen = labels
    .map((label) => ({ label, x: (label.x - left) / pixel, y: (label.y - top) / pixel }))
    .filter(({ x, y }) => x > 0 && x < size.width && y > 0 && y < size.height);
  const pins = onScreen.filter(({ label }) => label.hasPin);
  const pixelsPerPin = size.width * size.height / pins.length;
  map.classList.toggle("crowded", pixelsPerPin < CROWDED_PIXELS);
  map.classList.toggle("packed", pixelsPerPin < PACKED_PIXELS);
  for (const { label, x, y } of pins) {
    if (picked && label.element.dataset.robot !== picked) continue;
    for (const cell of cellsUnder(x, y, 8, 12, 0)) taken.add(cell);
  }

  const placed = new Set();
  for (const { label, x, y } of onScreen.filter(({ label }) => isWanted(label, pixel))) {
    const width = widthOf(label), beside = width / 2 + 13;
    const spots = label.hasPin ? [[beside, 0], [-beside, 0], [0, -19], [0, 19]] : label.room ? [[0, 0]] : [[0, 0], [0, -19], [0, 19]];
    for (const [dx, dy] of spots) {
      // A label's own pin is no obstacle to it, so the ends of a label beside one are not counted.
      const cells = cellsUnder(x + dx, y + dy, width + (label.hasPin ? -2 * CELL : CELL), label.height, label.angle);
      const fitsAcross = Math.min(x + dx, size.width - x - dx) > Math.abs(Math.cos(label.angle)) * width / 2;
      const fitsDown = Math.min(y + dy, size.height - y - dy) > Math.abs(Math.sin(label.angle)) * width / 2 + CELL;
      if (!fitsAcross || !fitsDown || cells.some((cell) => taken.has(cell))) continue;
      for (const cell of cellsUnder(x + dx, y + dy, width + CELL, label.height, label.angle)) taken.add(cell);
      label.element.firstChild.setAttribute("x", dx);
      label.element.firstChild.setAttribute("y", dy);
      placed.add(label);
      break;
    }
  }
  for (const label of labels) label.element.classList.toggle("placed", placed.has(label));
}

map.addEventListener("view", placeLabels);
