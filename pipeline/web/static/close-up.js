// The readings around one alarm.

import { overlaps } from "./chart.js";
import { nearest } from "./scales.js";

const BEFORE = 160;
const AFTER = 90;

let held = {}; // the fullest close-up so far, which outlasts the readings that the worker keeps

/** Cut from whichever of the sensor's stretches has most of them, or undefined if none has any. */
export function closeUp(alarm, { recent, at_last_alarm: kept }) {
  const candidates = [recent, kept]
    .filter((trace) => trace && overlaps(trace, alarm))
    .map((trace) => cut(trace, alarm));
  if (held.id === alarm.id && held.trace) candidates.push(held.trace);
  const [trace] = candidates.sort((first, second) => second.indices.length - first.indices.length);
  held = { id: alarm.id, trace };
  return trace;
}

function cut(trace, alarm) {
  const start = Math.max(nearest(trace.indices, alarm.change_index) - BEFORE, 0);
  const part = (list) => list.slice(start, nearest(trace.indices, alarm.index) + AFTER);
  const { indices, times, statistics, values } = trace;
  return {
    ...trace,
    indices: part(indices),
    times: part(times),
    statistics: part(statistics),
    values: values.map(part),
  };
}
