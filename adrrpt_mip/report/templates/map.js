// Moves the map. Whatever depends on the view listens for the event "view".
const map = document.getElementById("map");
const [, , fullWidth, fullHeight] = map.getAttribute("viewBox").split(" ").map(Number);

// The view is its centre, in map units, and its zoom over the whole plan.
const wholePlan = { x: fullWidth / 2, y: fullHeight / 2, zoom: 1 };
let view = wholePlan;
let sizeOnPaper = null; // a script cannot measure the printed page, so the map has a fixed size there

function mapSize() {
  return sizeOnPaper ?? { width: map.clientWidth, height: map.clientHeight };
}

function unitsPerPixel() {
  const { width, height } = mapSize();
  return Math.max(fullWidth / width, fullHeight / height) / view.zoom;
}

function inView() {
  const pixel = unitsPerPixel(), width = mapSize().width * pixel, height = mapSize().height * pixel;
  return { left: view.x - width / 2, top: view.y - height / 2, width, height, pixel };
}

function show(next) {
  view = next;
  const { left, top, width, height, pixel } = inView();
  map.setAttribute("viewBox", `${left} ${top} ${width} ${height}`);
  map.style.setProperty("--pixel", pixel);

  const metresPerPixel = pixel * map.dataset.metresPerUnit;
  map.dataset.scale = metresPerPixel > 30 ? "far" : metresPerPixel > 4 ? "middle" : "near";
  const power = 10 ** Math.floor(Math.log10(120 * metresPerPixel));
  const metres = [5, 2, 1].map((digit) => digit * power).find((length) => length <= 120 * metresPerPixel);
  const scale = document.getElementById("scale");
  scale.style.width = `${100 * metres / metresPerPixel / mapSize().width}%`;
  scale.textContent = metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`;
  map.dispatchEvent(new Event("view"));
}

// Zooms so that a point of the screen, by default the map's centre, stays where it is.
function zoomBy(factor, point) {
  const box = map.getBoundingClientRect();
  const dx = point ? point.x - box.x - box.width / 2 : 0, dy = point ? point.y - box.y - box.height / 2 : 0;
  const zoom = Math.min(100, Math.max(0.05, view.zoom * factor));
  const shift = unitsPerPixel() * (1 - view.zoom / zoom);
  show({ x: view.x + dx * shift, y: view.y + dy * shift, zoom });
}

// One finger or the mouse drags, and two fingers pinch as well. A press that does neither is the event "tap".
const pointers = new Map();
let isTap = false;

function grip() {
  const [first, second = first] = pointers.values();
  const spread = Math.hypot(first.x - second.x, first.y - second.y);
  return { x: (first.x + second.x) / 2, y: (first.y + second.y) / 2, spread };
}

map.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
  isTap = pointers.size === 1;
});
window.addEventListener("pointermove", (event) => {
  if (!pointers.has(event.pointerId)) return;
  const before = grip();
  isTap &&= Math.hypot(event.clientX - before.x, event.clientY - before.y) <= 4;
  if (isTap) return;
  pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
  const after = grip(), pixel = unitsPerPixel();
  view = { ...view, x: view.x - (after.x - before.x) * pixel, y: view.y - (after.y - before.y) * pixel };
  zoomBy(before.spread && after.spread ? after.spread / before.spread : 1, after);
});
window.addEventListener("pointerup", (event) => {
  if (pointers.delete(event.pointerId) && isTap) map.dispatchEvent(new CustomEvent("tap", { detail: event.target }));
});
window.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
  zoomBy(Math.exp(-pixels / 400), { x: event.clientX, y: event.clientY });
}, { passive: false });

// Makes a button a switch, if the page has it.
function onSwitch(id, act) {
  document.getElementById(id)?.addEventListener("click", ({ currentTarget: button }) => {
    const isOn = button.getAttribute("aria-pressed") !== "true";
    button.setAttribute("aria-pressed", isOn);
    act(isOn);
  });
}

onSwitch("show-network", (isOn) => document.body.classList.toggle("with-network", isOn));
document.getElementById("zoom-in").addEventListener("click", () => zoomBy(1.6));
document.getElementById("zoom-out").addEventListener("click", () => zoomBy(1 / 1.6));
document.getElementById("zoom-reset").addEventListener("click", () => show(wholePlan));
new ResizeObserver(() => map.clientWidth && show(view)).observe(map);
