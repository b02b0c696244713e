// Building elements. A string always becomes a text node, so users' text is never read as markup.

export const byId = (id) => document.getElementById(id);

/** A property named `on...` is a listener. Children that are null or false are left out. */
export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  fill(node, ...children);
  return node;
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
}

export const paragraph = (kind, text) => element("p", { class: kind }, text);
export const warnings = (rows) => rows.map((row) => paragraph("warning", row.message));
export const button = (text, onclick, more = {}) => element("button", { type: "button", onclick, ...more }, text);

/** `choices` are pairs of a value and its text. */
export const select = (choices) => element("select", {}, choices.map(([value, text]) => new Option(text, value)));

/** A table that scrolls by itself, also from the keyboard, where the screen is too narrow. */
export function scrollingTable(label, head, rows) {
  const content = element("table", {}, element("thead", {}, head), element("tbody", {}, rows));
  return element("div", { class: "scroll", role: "region", "aria-label": label, tabindex: 0 }, content);
}

export const rowHeading = (content) => element("th", { scope: "row" }, element("span", {}, content));

/** A table of plain texts. The first of each row is its heading. */
export function table(label, names, rows) {
  const head = element("tr", {}, names.map((name) => element("th", { scope: "col" }, name)));
  const row = ([first, ...others]) => element("tr", {}, rowHeading(first), others.map((text) => element("td", {}, text)));
  return scrollingTable(label, head, rows.map(row));
}
