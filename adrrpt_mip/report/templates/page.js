// Picks out a robot, and readies the page for printing.
const MAP_ON_PAPER = { width: 700, height: 560 }; // media.css has the same proportions
const aside = document.querySelector("aside");
let picked = null;

function pick(number) {
  picked = number === picked ? null : number;
  document.body.classList.toggle("picking", picked !== null);
  for (const element of document.querySelectorAll("[data-robot]")) {
    element.classList.toggle("picked", element.dataset.robot === picked);
  }
  for (const panel of document.querySelectorAll("#overview, .itinerary")) {
    panel.hidden = panel.id !== (picked === null ? "overview" : `itinerary-${picked}`);
  }
  for (const group of map.querySelectorAll(".route.picked, .visits.picked")) {
    group.parentNode.append(group); // on top of the others
    aside.scrollTop = 0;
  }
  placeLabels();
}

map.addEventListener("tap", ({ detail }) => pick(detail.closest("[data-robot]")?.dataset.robot ?? null));
for (const button of document.querySelectorAll("button[data-robot], .close")) {
  button.addEventListener("click", () => pick(button.dataset.robot ?? null));
}
for (const row of document.querySelectorAll("button.row")) {
  row.addEventListener("click", () => picked && aside.scrollIntoView({ block: "nearest" }));
}
document.addEventListener("keydown", (event) => event.key === "Escape" && pick(null));

let onScreen = null;
window.addEventListener("beforeprint", () => {
  onScreen ??= { view, picked, folded: document.querySelectorAll("details:not([open])") };
  for (const details of onScreen.folded) details.open = true;
  if (aside) document.querySelector("main").append(aside); // the itineraries are an appendix
  sizeOnPaper = MAP_ON_PAPER;
  pick(null);
  show(wholePlan);
});
window.addEventListener("afterprint", () => {
  if (!onScreen) return;
  for (const details of onScreen.folded) details.open = false;
  if (aside) document.querySelector(".atlas").append(aside);
  sizeOnPaper = null;
  pick(onScreen.picked);
  if (map.clientWidth) show(onScreen.view);
  onScreen = null;
});
