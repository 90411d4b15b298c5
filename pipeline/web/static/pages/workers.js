// Workers, their partitions and their lag.

import { get } from "../api.js";
import { h } from "../dom.js";
import { count, duration, percent, plural, roughly, sum } from "../format.js";
import { badge, card, empty, name, table } from "../parts.js";

const RATE_WINDOW_MS = 10_000;
const STATUSES = {
  ready: ["watching", "Ready"],
  starting: ["warming", "Not ready"],
  stuck: ["bad", "Stuck"],
  unreachable: ["bad", "No answer"],
};

let samples = []; // recent counts of each worker's readings

export const title = () => "Workers";

/** The workers, each with its `rate` of readings once it has been seen twice. */
export async function loadWorkers() {
  const { workers, warnings } = await get("workers");
  const now = performance.now();
  samples = samples.filter((sample) => now - sample.time < RATE_WINDOW_MS);
  for (const worker of workers) {
    const { url, readings, status } = worker;
    const first = samples.find((sample) => sample.url === url && sample.readings <= readings);
    worker.rate = first && now - first.time > 1000 ? (1000 * (readings - first.readings)) / (now - first.time) : null;
    if (status !== "unreachable") samples.push({ url, readings, time: now });
  }
  return { workers, warnings };
}

export { loadWorkers as load };

export const render = ({ workers }) => [h("h1", "Workers"), h("div.stack", workers.map(workerCard))];

export const workerList = (workers) =>
  h(
    "ul.rows",
    workers.map((worker) => h("li", h("strong", address(worker)), status(worker), h("p", summary(worker)))),
  );

export function lagOf(partitions) {
  const known = partitions.filter(({ role, lag }) => role !== "standby" && lag !== null);
  return known.length ? sum(known.map(({ lag }) => lag)) : null;
}

const address = (worker) => name(worker.url.replace("http://", ""));

const status = (worker) => badge(...(STATUSES[worker.status] ?? ["silent", worker.status]));

function summary(worker) {
  if (worker.reason) return worker.reason[0].toUpperCase() + worker.reason.slice(1);
  const lag = lagOf(worker.partitions);
  const facts = [
    plural(sum(Object.values(worker.states)), "sensor"),
    worker.rate !== null && `${roughly(worker.rate)} readings/s`,
    lag !== null && `lag ${roughly(lag)}`,
  ];
  return facts.filter(Boolean).join(" · ");
}

function workerCard(worker) {
  const { readings, alarms, dead_letters: letters } = worker;
  const totals = [plural(readings, "reading"), plural(alarms, "alarm"), plural(letters, "dead letter")].join(", ");
  const reached = worker.status !== "unreachable";
  return card(
    address(worker),
    status(worker),
    h("p.lead", summary(worker), reached && h("span.muted", `Since it started: ${totals}`)),
    worker.partitions.length > 0 && partitionTable(worker.partitions),
    worker.status === "ready" &&
      worker.partitions.length === 0 &&
      empty("No partitions", "There are more workers than partitions. This one takes over if another stops."),
  );
}

function partitionTable(partitions) {
  const ofOwner = (cell) => (partition) => (partition.role === "standby" ? "–" : cell(partition));
  return table(
    [
      ["Partition", "even", ({ partition }) => partition],
      ["Role", "even", role],
      ["Sensors", "number.even", ofOwner(({ sensors }) => count(sensors))],
      ["Lag", "number.even", ofOwner(({ lag }) => (lag === null ? "–" : count(lag)))],
      ["Unsaved for", "number.optional", ofOwner((partition) => duration(partition.checkpoint_age))],
    ],
    partitions,
  );
}

function role({ role, recovery }) {
  if (role === "recovering") return badge("warming", `Recovering ${percent(recovery)}`);
  return role === "active" ? badge("watching", "Active") : badge("silent", "Standby");
}
