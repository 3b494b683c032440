"use strict";
const map = document.getElementById("map");
const [, , fullWidth, fullHeight] = map.getAttribute("viewBox").split(" ").map(Number);

// The view is its centre, in map units, and its zoom over the whole plan.
const wholePlan = { x: fullWidth / 2, y: fullHeight / 2, zoom: 1 };
let view = wholePlan;
let picked = null;

function unitsPerPixel() {
  return Math.max(fullWidth / map.clientWidth, fullHeight / map.clientHeight) / view.zoom;
}

function show(next) {
  view = next;
  const width = fullWidth / view.zoom, height = fullHeight / view.zoom;
  map.setAttribute("viewBox", `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
  map.style.setProperty("--pixel", unitsPerPixel());

  const metresPerPixel = unitsPerPixel() * map.dataset.metresPerUnit;
  const power = 10 ** Math.floor(Math.log10(120 * metresPerPixel));
  const metres = [5, 2, 1].map((digit) => digit * power).find((length) => length <= 120 * metresPerPixel);
  const scale = document.getElementById("scale");
  scale.style.width = `${metres / metresPerPixel}px`;
  scale.textContent = metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`;
}

// Zooms so that the point at (dx, dy) pixels from the centre stays where it is.
function zoomBy(factor, dx = 0, dy = 0) {
  const zoom = Math.min(100, Math.max(0.05, view.zoom * factor));
  const shift = unitsPerPixel() * (1 - view.zoom / zoom);
  show({ x: view.x + dx * shift, y: view.y + dy * shift, zoom });
}

function pick(number) {
  picked = number === picked ? null : number;
  document.body.classList.toggle("picking", picked !== null);
  for (const element of document.querySelectorAll("[data-robot]")) {
    element.classList.toggle("picked", element.dataset.robot === picked);
  }
  for (const panel of document.querySelectorAll("#overview, .itinerary")) {
    panel.hidden = panel.id !== (picked === null ? "overview" : `itinerary-${picked}`);
  }
  const route = map.querySelector(".route.picked");
  if (route) {
    route.parentNode.append(route); // on top of the others
    document.querySelector("aside").scrollTop = 0;
  }
}

let drag = null;
map.addEventListener("pointerdown", (event) => {
  drag = { x: event.clientX, y: event.clientY, from: view, moved: false };
});
window.addEventListener("pointermove", (event) => {
  if (!drag || !event.isPrimary) return;
  const dx = event.clientX - drag.x, dy = event.clientY - drag.y;
  drag.moved ||= Math.hypot(dx, dy) > 4;
  if (drag.moved) show({ ...view, x: drag.from.x - dx * unitsPerPixel(), y: drag.from.y - dy * unitsPerPixel() });
});
window.addEventListener("pointerup", (event) => {
  if (drag && !drag.moved) pick(event.target.closest("[data-robot]")?.dataset.robot ?? null);
  drag = null;
});
window.addEventListener("pointercancel", () => (drag = null));
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  const box = map.getBoundingClientRect();
  const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
  zoomBy(Math.exp(-pixels / 400), event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2);
}, { passive: false });

for (const button of document.querySelectorAll("button[data-robot], .close")) {
  button.addEventListener("click", () => pick(button.dataset.robot ?? null));
}
document.addEventListener("keydown", (event) => event.key === "Escape" && pick(null));
document.getElementById("zoom-in").addEventListener("click", () => zoomBy(1.6));
document.getElementById("zoom-out").addEventListener("click", () => zoomBy(1 / 1.6));
document.getElementById("zoom-reset").addEventListener("click", () => show(wholePlan));
new ResizeObserver(() => map.clientWidth && show(view)).observe(map);
