// Pieces that several pages share.

import { h } from "./dom.js";
import { ago, moment, percent, printable } from "./format.js";

export const STATES = { watching: "Watching", warming: "Warming up", silent: "Silent" };

/** An id or a channel's name. Devices choose these, so they may be anything. */
export const name = (text) => h("bdi.name", printable(text));

export const address = (url) => name(url.replace("http://", ""));

export const when = (time) => time && h("time", { datetime: time, title: moment(time) }, ago(time));

export const badge = (tone, ...content) => h(`span.badge.${tone}`, content);

export const stateBadge = ({ state, warmth }) =>
  badge(state, STATES[state] ?? state, state === "warming" && ` ${percent(Math.min(warmth, 0.99))}`);

export const card = (title, aside, ...content) =>
  h("section.card", h("header", h("h2", title), aside), content);

export const empty = (title, ...advice) => h("div.empty", h("strong", title), h("p", advice));

/** `columns` are [heading, classes, cell of a row]; the classes apply to the whole column. */
export const table = (columns, rows) =>
  h(
    "table",
    h(
      "thead",
      h(
        "tr",
        columns.map(([heading, classes]) => h(`th.${classes}`, { scope: "col" }, heading)),
      ),
    ),
    h(
      "tbody",
      rows.map((row) =>
        h(
          "tr",
          columns.map(([, classes, cell]) => h(`td.${classes}`, cell(row))),
        ),
      ),
    ),
  );

/** Links of which one is chosen: [label, address, whether it is the one]. */
export const choices = (label, options) =>
  h(
    "nav.choices",
    { "aria-label": label },
    options.map(([text, href, chosen]) => h("a", { href, "aria-current": chosen && "true" }, text)),
  );

export const noSensorsYet = () =>
  empty(
    "No sensors yet",
    "Sensors appear with their first reading. To try it, run ",
    h("code", "falcon-stream simulate"),
    " or ",
    h("code", "falcon-stream replay FILE"),
    ".",
  );
