// The map, by Leaflet.

import { outlines } from "./gateway.js";
import { byId } from "./page.js";

const COUNTRY = [[48.55, 12.09], [51.06, 18.86]];

const settings = byId("map").dataset;
const map = L.map("map", { zoomControl: false, zoomSnap: 0.25, maxZoom: 19 }).fitBounds(COUNTRY);
const drawn = L.featureGroup().addTo(map);
let shown;
let fitted;

L.control.zoom({ zoomInTitle: settings.zoomIn, zoomOutTitle: settings.zoomOut }).addTo(map);
L.control.scale({ imperial: false }).addTo(map);
map.attributionControl.setPrefix(false).addAttribution(new Option(settings.credit).innerHTML);
// Also under a base map, whose server may be down.
map.createPane("outlines").style.zIndex = 150;
outlines().then(
  (rings) => L.polygon(rings.map((ring) => [ring]), { className: "outline", pane: "outlines", interactive: false }).addTo(map),
  () => {},
);
if (settings.tiles) L.tileLayer(settings.tiles, { maxZoom: 19 }).addTo(map);
if (settings.wms) L.tileLayer.wms(settings.wms, { layers: settings.layers, maxZoom: 19 }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));

const turned = (rings) => rings.map((ring) => [ring.map(([lon, lat]) => [lat, lon])]);

// The best area is the first. The view moves only when that one does.
export function draw(areas = [], searchArea = []) {
  const state = JSON.stringify([areas, searchArea]);
  if (state === shown) return;
  shown = state;
  drawn.clearLayers();
  if (searchArea.length) L.polygon(turned(searchArea), { className: "search" }).bindTooltip(settings.searchArea).addTo(drawn);
  for (const area of areas.toReversed()) {
    const className = `area ${area.kind.toLowerCase()} ${area === areas[0] ? "best" : ""}`;
    L.polygon(turned(area.rings), { className }).bindTooltip(area.label, { sticky: true }).addTo(drawn);
  }
  const [best] = areas;
  if (best) {
    L.circleMarker(best.centre.toReversed(), { className: `pin ${best.kind.toLowerCase()}`, radius: 8 })
      .bindTooltip(best.label, { permanent: true, direction: "top", offset: [0, -8] })
      .addTo(drawn);
  }
  if (JSON.stringify(best?.rings) === fitted) return;
  fitted = JSON.stringify(best?.rings);
  map.invalidateSize();
  map.fitBounds(best ? drawn.getBounds().pad(0.1) : COUNTRY, { maxZoom: 17, animate: false });
}
