// Records that could not be used, and why.

import { get } from "../api.js";
import { h } from "../dom.js";
import { printable } from "../format.js";
import { card, empty, name, when } from "../parts.js";

export const title = () => "Dead letters";

export const load = () => get("dead-letters", { limit: 100 });

export const render = ({ dead_letters: letters }) => [
  h("h1", "Dead letters"),
  card("Latest unusable records", null, deadLetterList(letters, { brief: false })),
];

export function deadLetterList(letters, { brief }) {
  if (!letters.length)
    return empty("No dead letters", "A record that cannot be used appears here with the reason.");
  const row = (letter) =>
    h(
      "li",
      h("span", h("span.tag", name(letter.kind)), letter.key && [" ", h("strong", name(letter.key))]),
      h("span.when", when(letter.time)),
      h("p.reason", printable(letter.reason)),
      !brief && details(letter),
    );
  return h("ul.rows", letters.map(row));
}

const details = ({ value, source }) => [
  value && h("pre", printable(value)),
  h("p", name(source.topic), `, partition ${source.partition}, offset ${source.offset}`),
];
