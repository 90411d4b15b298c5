// The list of sensors. Workers search and page it, so the browser only ever holds one page.

import { get, link } from "../api.js";
import { h } from "../dom.js";
import { count, plural, sum } from "../format.js";
import { STATES, choices, empty, name, noSensorsYet, stateBadge, table, when } from "../parts.js";

const TYPING_PAUSE_MS = 200;
const CHANNELS_NAMED = 4;

const earlier = new Map(); // from a page's address to that of the page before it
let filter = {};
let typing;

export const title = () => "Sensors";

export const load = ({ search, state, after }) => get("sensors", { search, state, after });

export function render(page, { search = "", state, after }) {
  filter = { search, state };
  const total = sum(Object.values(page.states));
  const choice = (label, value, sensors) => [
    [label, " ", h("span.muted", count(sensors))],
    link("sensors", { search, state: value }),
    value === state,
  ];
  return [
    h("h1", "Sensors"),
    h(
      "div.toolbar",
      h("input", {
        id: "search",
        type: "search",
        value: search,
        placeholder: "Search by id",
        "aria-label": "Search",
      }),
      choices("State", [
        choice("All", undefined, total),
        ...Object.entries(STATES).map(([value, label]) => choice(label, value, page.states[value])),
      ]),
    ),
    h("section.card", page.sensors.length ? [sensorTable(page.sensors), pager(page, after)] : nothing(total)),
  ];
}

const nothing = (total) =>
  total ? empty("No sensor matches", "Search finds any part of an id, in any case.") : noSensorsYet();

const sensorTable = (sensors) =>
  table(
    [
      ["Sensor", "id", ({ sensor }) => h("a", { href: link("sensor", { id: sensor }) }, name(sensor))],
      ["State", "", stateBadge],
      ["Channels", "optional.muted", ({ channels }) => channelNames(channels)],
      ["Readings", "number.optional", ({ readings }) => count(readings)],
      ["Alarms", "number", ({ alarms }) => h(alarms ? "strong.alarmed" : "span.muted", count(alarms))],
      ["Last reading", "number.optional.muted", (sensor) => when(sensor.last_seen)],
    ],
    sensors,
  );

function channelNames(channels) {
  const unnamed = channels.length - CHANNELS_NAMED;
  return [name(channels.slice(0, CHANNELS_NAMED).join(", ")), unnamed > 0 && ` and ${unnamed} more`];
}

function pager({ sensors, matches, more }, after) {
  const here = link("sensors", { ...filter, after });
  const next = link("sensors", { ...filter, after: sensors.at(-1).sensor });
  earlier.set(next, here);
  const previous = earlier.get(here);
  return h(
    "footer",
    h("span.muted", `${count(sensors.length)} of ${plural(matches, "sensor")}`),
    after && h("a.button", { href: previous ?? link("sensors", filter) }, previous ? "Previous" : "First"),
    more && h("a.button", { href: next }, "Next"),
  );
}

document.addEventListener("input", ({ target }) => {
  if (target.id !== "search") return;
  clearTimeout(typing);
  const search = () =>
    target.isConnected && location.replace(link("sensors", { ...filter, search: target.value }));
  typing = setTimeout(search, TYPING_PAUSE_MS);
});

// Going back must bring back the earlier search text, which the browser leaves as typed.
addEventListener("hashchange", () => {
  const box = document.getElementById("search");
  if (box && box !== document.activeElement) {
    box.value = new URLSearchParams(location.hash.split("?")[1]).get("search") ?? "";
  }
});
