// The record's confirmed point. It is a field like the others, whose value is JSON.

import { fieldOf } from "./fields.js";
import { drawPoint, metresBetween } from "./map.js";
import { byId, showRival } from "./page.js";

// A point that is further than this from where the phone may be gets a warning.
const FAR_METRES = 500;

let conversation = null;

const field = () => conversation && fieldOf(conversation.id, "point");
const parsed = (value) => (value ? JSON.parse(value) : null);

export function confirmedPoint() {
  const isOwn = conversation?.isMine && (field().isDirty || field().latest);
  return parsed(isOwn ? field().value : conversation?.record.point);
}

export function showPoint(shown) {
  conversation = shown;
  const [point, best] = [confirmedPoint(), shown?.areas[0]];
  byId("point").hidden = !point;
  byId("point").querySelector("b").textContent = point?.label ?? "";
  byId("point").querySelector("small").textContent = point?.district ? `(${byId("point").dataset.district} ${point.district})` : "";
  const metres = point && best ? metresBetween([point.lon, point.lat], best.centre) : 0;
  byId("far").hidden = !best || metres <= (best.radius ?? 0) + FAR_METRES;
  byId("far").lastElementChild.textContent = `${(metres / 1000).toLocaleString(document.documentElement.lang, { maximumFractionDigits: 1 })} km`;
  showRival("point", field()?.rival && (parsed(field().rival.value)?.label ?? ""));
  drawPoint(point);
}

// Returns whether the dispatcher may change the record.
export function setPoint({ label, lat, lon, code, district = "" }) {
  if (conversation?.isMine) field().type(JSON.stringify({ label, lat: Number(lat), lon: Number(lon), code: Number(code) || null, district }));
  return Boolean(conversation?.isMine);
}

export const dropPoint = () => field().type("");

addEventListener("field", ({ detail }) => detail.name === "point" && showPoint(conversation));
