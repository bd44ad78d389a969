// The map, by Leaflet.

import { outlines } from "./gateway.js";
import { addLabels } from "./labels.js";
import { byId } from "./page.js";

const COUNTRY = [[48.55, 12.09], [51.06, 18.86]];
// At this zoom the houses have their numbers.
const CLOSE = 17;
const DOUBLE_CLICK_MS = 300;

const settings = byId("map").dataset;
const map = L.map("map", { zoomControl: false, zoomSnap: 0.25, maxZoom: 19 }).fitBounds(COUNTRY);
const drawn = L.featureGroup().addTo(map);
const pins = {};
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
if (!settings.tiles && !settings.wms) addLabels(map);
new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));

const turned = (rings) => rings.map((ring) => [ring.map(([lon, lat]) => [lat, lon])]);
// Leaflet takes a string for HTML.
const asText = (text, tag = "span") => Object.assign(document.createElement(tag), { textContent: text });

export const metresBetween = (one, other) => map.distance(one.toReversed(), other.toReversed());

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
  fitView();
}

export const drawPoint = (place) => pin("point", place, place?.label) && goTo(place);
export const drawCandidate = (place) => pin("candidate", place, place?.label) && goTo(place);
// Without a position, the map goes to where the sender lives.
export const drawHome = (place) => pin("home", place, `${settings.home}: ${place?.label}`) && !fitted && fitView();

// The listener gets the place, and a function that asks the dispatcher before it does something.
export function onMapClick(listener) {
  // A double click zooms, and its first half must not count.
  let timer;
  map.on("dblclick", () => clearTimeout(timer));
  map.on("click", ({ latlng }) => {
    const { lat, lng: lon } = latlng.wrap();
    const askFirst = (action) => {
      const button = asText(settings.replace, "button");
      button.onclick = () => map.closePopup() && action();
      map.openPopup(button, latlng, { closeButton: false, minWidth: 150, maxWidth: 170 });
    };
    clearTimeout(timer);
    timer = setTimeout(listener, DOUBLE_CLICK_MS, { label: `${lat.toFixed(5)}, ${lon.toFixed(5)}`, lat, lon }, askFirst);
  });
}

// Returns whether the pin has moved or gone.
function pin(name, place, label) {
  const spot = place ? L.latLng(Number(place.lat), Number(place.lon)) : null;
  if (spot ? pins[name]?.getLatLng().equals(spot) : !pins[name]) return false;
  pins[name]?.remove();
  pins[name] = spot && L.circleMarker(spot, { className: `pin ${name}`, radius: 7, pane: "markerPane" }).bindTooltip(asText(label)).addTo(map);
  return true;
}

function goTo(place) {
  if (place) map.setView([Number(place.lat), Number(place.lon)], Math.max(map.getZoom(), CLOSE), { animate: false });
}

function fitView() {
  map.invalidateSize();
  if (fitted) map.fitBounds(drawn.getBounds().pad(0.1), { maxZoom: CLOSE, animate: false });
  else if (pins.home) map.setView(pins.home.getLatLng(), CLOSE - 2, { animate: false });
  else map.fitBounds(COUNTRY, { animate: false });
}
