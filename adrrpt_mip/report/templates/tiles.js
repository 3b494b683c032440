// Loads the map tiles that are in view, and only while the button is on.
const TILE_PIXELS = 256, LAST_LEVEL = 19, REST_MS = 200;
const tileLayer = document.getElementById("tiles");
const tiles = new Map();
let tileTimer = null;

function hasTiles() {
  return document.body.classList.contains("with-tiles");
}

function loadTiles() {
  if (!hasTiles() || sizeOnPaper) return;
  const [worldLeft, worldTop, worldWidth] = tileLayer.dataset.world.split(" ").map(Number);
  const { left, top, width, height, pixel } = inView();
  const level = Math.max(0, Math.min(LAST_LEVEL, Math.round(Math.log2(worldWidth / pixel / TILE_PIXELS))));
  const count = 2 ** level, side = worldWidth / count;
  const firstRow = Math.max(0, Math.floor((top - worldTop) / side));
  for (let row = firstRow; row < count && worldTop + row * side < top + height; row++) {
    for (let column = Math.floor((left - worldLeft) / side); worldLeft + column * side < left + width; column++) {
      const key = `${level}/${column}/${row}`;
      if (tiles.has(key)) continue;
      const image = document.createElementNS(map.namespaceURI, "image");
      const numbers = { z: level, x: (column % count + count) % count, y: row };
      const href = tileLayer.dataset.address.replace(/{([zxy])}/g, (_, name) => numbers[name]);
      const attributes = { x: worldLeft + column * side, y: worldTop + row * side, width: side, height: side, href };
      image.addEventListener("error", () => {
        image.remove();
        tiles.delete(key);
        document.getElementById("tile-trouble").hidden = !hasTiles();
      });
      for (const [name, value] of Object.entries(attributes)) image.setAttribute(name, value);
      tiles.set(key, { image, level });
      tileLayer.append(image);
    }
  }
  // Coarser tiles stay underneath while the finer ones load.
  for (const tile of tiles.values()) tile.image.style.display = tile.level > level ? "none" : "";
  const coarsestFirst = [...tiles.values()].sort((one, other) => one.level - other.level);
  coarsestFirst.forEach(({ image }, position) => {
    if (tileLayer.children[position] !== image) tileLayer.insertBefore(image, tileLayer.children[position]);
  });
}

onSwitch("load-tiles", (isOn) => {
  document.body.classList.toggle("with-tiles", isOn);
  document.getElementById("tile-credit").hidden = !isOn;
  document.getElementById("tile-trouble").hidden = true;
  document.getElementById("tile-policy")?.toggleAttribute("hidden", !isOn || location.protocol !== "file:");
  loadTiles();
});
// The views that a drag or a zoom only passes through ask the server for nothing.
map.addEventListener("view", () => {
  clearTimeout(tileTimer);
  tileTimer = setTimeout(loadTiles, REST_MS);
});
