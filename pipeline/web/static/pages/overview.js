// The fleet at a glance.

import { alarmList } from "../alarms.js";
import { get, link } from "../api.js";
import { h, svg } from "../dom.js";
import { count, roughly, sum } from "../format.js";
import { STATES, card, empty, name, noSensorsYet } from "../parts.js";
import { deadLetterList } from "./dead-letters.js";
import { lagOf, loadWorkers, workerList } from "./workers.js";

const ALARMS_SHOWN = 25;

export const title = () => "Overview";

export async function load() {
  const answers = await Promise.all([
    loadWorkers(),
    get("alarms", { limit: ALARMS_SHOWN }),
    get("dead-letters", { limit: 3 }),
  ]);
  return Object.assign({}, ...answers, { warnings: answers.flatMap((answer) => answer.warnings) });
}

export function render({ workers, alarms, dead_letters: letters }) {
  const states = Object.keys(STATES).map((state) => [
    state,
    sum(workers.map((each) => each.states[state] ?? 0)),
  ]);
  const sensors = sum(states.map(([, sensors]) => sensors));
  const more = (page, text) => h("a", { href: link(page) }, text);
  return [
    h("h1.unseen", "Overview"),
    h("div.tiles", sensorTile(sensors, states), workerTiles(workers)),
    h(
      "div.columns",
      card(
        "Latest alarms",
        null,
        alarms.length ? alarmList(alarms, (alarm) => name(alarm.sensor)) : quiet(sensors),
      ),
      h(
        "div.stack",
        card("Workers", more("workers", "Partitions"), workerList(workers)),
        card("Dead letters", more("dead-letters", "Details"), deadLetterList(letters, { brief: true })),
      ),
    ),
  ];
}

const quiet = (sensors) =>
  sensors ? empty("No alarms", "When a sensor changes, it appears here within moments.") : noSensorsYet();

const tile = (label, figure, ...detail) =>
  h("section.card.tile", h("h2", label), h("strong", figure), detail);

function sensorTile(total, states) {
  let start = 0;
  const segment = ([state, sensors]) => {
    const width = (100 * sensors) / (total || 1);
    start += width;
    return svg(`rect.${state}`, { x: `${start - width}%`, width: `${width}%`, height: "100%" });
  };
  const key = ([state, sensors]) =>
    h(
      `a.dot.${state}`,
      { href: link("sensors", { state }) },
      `${count(sensors)} ${STATES[state].toLowerCase()}`,
    );
  return tile(
    "Sensors",
    count(total),
    svg("svg.states", { "aria-hidden": "true" }, states.map(segment)),
    h("p.keys", states.map(key)),
  );
}

function workerTiles(workers) {
  const rates = workers.map((worker) => worker.rate).filter((rate) => rate !== null);
  const ready = workers.filter((worker) => worker.status === "ready").length;
  const lag = lagOf(workers.flatMap((worker) => worker.partitions));
  return [
    tile("Readings", rates.length ? roughly(sum(rates)) : "–", h("p", "a second")),
    tile("Lag", lag === null ? "–" : roughly(lag), h("p", "records")),
    tile("Workers", `${ready} of ${workers.length}`, h("p", "ready")),
  ];
}
