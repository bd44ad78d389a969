// Writes names and house numbers on a map that has no base map.

import { post } from "./gateway.js";

// A label takes about this many pixels for each letter, and is this high.
const LETTER = 7;
const HEIGHT = 15;

export function addLabels(map) {
  const layer = L.layerGroup().addTo(map);
  let requests = 0;
  map.createPane("labels").style.zIndex = 450;

  async function load() {
    const mine = (requests += 1);
    // The panel beside the map tells of a failure.
    const answer = await post("labels", { view: map.getBounds().toBBoxString() }).catch(() => null);
    if (mine !== requests || !answer) return;
    if (answer.credit && !map.attributionControl.getContainer().textContent.includes(answer.credit)) {
      map.attributionControl.addAttribution(new Option(answer.credit).innerHTML);
    }
    layer.clearLayers();
    const taken = [];
    for (const { kind, text, lat, lon } of answer.labels) {
      const [middle, half] = [map.latLngToContainerPoint([lat, lon]), L.point((text.length * LETTER) / 2 + 2, HEIGHT / 2)];
      const box = L.bounds(middle.subtract(half), middle.add(half));
      const fits = !taken.some((other) => other.overlaps(box));
      if (fits) taken.push(box);
      // A house without room for its number is still a dot.
      if (!fits && kind !== "house") continue;
      const html = Object.assign(document.createElement("span"), { textContent: fits ? text : "·" });
      const icon = L.divIcon({ html, className: `map-label ${kind}`, iconSize: [0, 0] });
      L.marker([lat, lon], { icon, pane: "labels", interactive: false, keyboard: false }).addTo(layer);
    }
  }

  map.on("moveend", load);
  load();
}
