// Builds and updates the page. Strings only ever become text or attribute values, never markup.

const SVG = "http://www.w3.org/2000/svg";

/** An element from a spec such as "td.number.muted". Children that are null or false are left out. */
export const h = (spec, ...content) => build((tag) => document.createElement(tag), spec, content);

export const svg = (spec, ...content) => build((tag) => document.createElementNS(SVG, tag), spec, content);

function build(create, spec, content) {
  const [tag, ...classes] = spec.split(".");
  const element = create(tag);
  if (classes.length) element.classList.add(...classes.filter(Boolean));
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (isShown(value)) element.setAttribute(name, value);
  }
  element.append(...content.flat(Infinity).filter(isShown));
  return element;
}

const isShown = (value) => value !== null && value !== undefined && value !== false;

/** Makes `parent` hold `content`, changing only what differs, so that focus and selection survive. */
export function update(parent, content) {
  updateChildren(parent, h("div", content));
}

function updateChildren(parent, model) {
  const wanted = [...model.childNodes];
  wanted.forEach((node, place) => {
    const present = parent.childNodes[place];
    if (!present) parent.append(node);
    else if (present.nodeName !== node.nodeName) present.replaceWith(node);
    else updateNode(present, node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function updateNode(present, model) {
  if (present.nodeType === Node.TEXT_NODE) {
    if (present.data !== model.data) present.data = model.data;
    return;
  }
  for (const name of present.getAttributeNames()) {
    if (!model.hasAttribute(name)) present.removeAttribute(name);
  }
  for (const { name, value } of model.attributes) {
    if (present.getAttribute(name) !== value) present.setAttribute(name, value);
  }
  updateChildren(present, model);
}
