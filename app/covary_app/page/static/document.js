// Lays out a result's document (GET .../document). The service has chosen, named and rounded every figure.
//
// The page adds its `controls`, each of which may be left out:
//   refit(lmTest)     acts on the button of an LM test
//   nameOfFit(id)     gives the text of a row's link, in place of the document's
//   figures[kind]()   shows a figure of that kind; other kinds are only in the full report

import { button, element, fill, paragraph, rowHeading, scrollingTable, warnings } from "./dom.js";

/** What a reader must see before any figure. */
export function opening(shown) {
  const alarms = shown.alarms.map((alarm) => paragraph("error", [element("strong", {}, alarm.title), " ", alarm.text]));
  return [paragraph("note", shown.facts.join(" · ")), alarms, warnings(shown.warnings)];
}

export const sections = (shown, controls) => shown.sections.map((each) => section(each, controls));

function section({ title, flag, blocks }, controls) {
  const views = {
    table: (block) => table(block, block.title || title, controls),
    note: (block) => paragraph("note", block.text),
    figure: (block) => controls.figures?.[block.kind]?.(),
  };
  const content = blocks.map((block) => views[block.type](block)).filter(Boolean);
  const heading = element("h3", {}, title, flag ? [" ", element("span", { class: "flag" }, flag)] : null);
  return content.length > 0 && element("section", {}, heading, content);
}

function table({ title, columns, rows, n_shown, n_total }, label, controls) {
  const holder = element("div");
  const hasButtons = rows.some((row) => row.refit);
  const show = (length) => {
    const visible = rows.slice(0, length);
    const caption = visible.length < n_total ? `${title} (${visible.length} of ${n_total.toLocaleString("en")})` : title;
    const more = () => {
      show(3 * length);
      (holder.querySelectorAll("td button")[length] ?? holder.querySelector(".scroll")).focus();
    };
    fill(
      holder,
      title ? element("h4", {}, caption) : null,
      scrollingTable(label, head(columns, hasButtons), visible.map((row) => tableRow(row, columns, controls))),
      visible.length < rows.length && button("Show more", more, { "aria-label": `Show more: ${label}` }),
    );
  };
  show(n_shown);
  return holder;
}

function head(columns, hasButtons) {
  const [first, ...others] = columns.map((column) => element("th", { scope: "col", class: column.is_text ? "text" : "" }, column.heading));
  const headings = element("tr", {}, first, hasButtons && element("th", { scope: "col" }, "Refit"), others);
  return [columns.some((column) => column.spanner) && spanners(columns), headings];
}

function spanners(columns) {
  const runs = [];
  for (const { spanner } of columns) {
    if (runs.at(-1)?.spanner === spanner) runs.at(-1).colspan += 1;
    else runs.push({ spanner, colspan: 1 });
  }
  const cell = ({ spanner, colspan }) => (spanner ? element("th", { scope: "colgroup", colspan }, spanner) : element("td", { colspan }));
  return element("tr", {}, runs.map(cell));
}

function tableRow({ cells: [first, ...others], fit_id, refit }, columns, controls) {
  const name = fit_id ? element("a", { href: `#fits/${fit_id}` }, controls.nameOfFit?.(fit_id) ?? first.text) : first.text;
  const action = refit && button(refit.verb, () => controls.refit(refit.lm_test), { "aria-label": refit.description, title: refit.description });
  return element("tr", {}, rowHeading(name), action && element("td", {}, action), others.map((cell, index) => tableCell(cell, columns[index + 1])));
}

function tableCell({ text, tag, muted }, column) {
  const cell = element("td", {}, tag ? [element("bdi", { class: "tag" }, tag), " "] : null, text);
  cell.classList.toggle("text", column.is_text);
  cell.classList.toggle("muted", muted);
  return cell;
}
