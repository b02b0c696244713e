// The path diagram, as an image, with its choice of group and labels.

import { call } from "./api.js";
import { button, element, fill, paragraph, select } from "./dom.js";
import { save } from "./downloads.js";

export function diagram(path, groups) {
  const group = select(groups.map((label) => [label, label]));
  const labels = select([["standardized", "Standardized"], ["raw", "Raw"], ["none", "None"]]);
  const figure = element("div");
  const address = () => `${path}/diagram.svg?${new URLSearchParams({ labels: labels.value, ...(groups.length > 1 && { group: group.value }) })}`;

  async function draw() {
    const wanted = address();
    let content;
    try {
      const src = URL.createObjectURL(await (await call(wanted)).blob());
      content = element("img", { class: "diagram", src, alt: "Path diagram. Its values are in the table of estimates." });
    } catch (error) {
      content = paragraph("note", error.message);
    }
    if (wanted !== address()) return;
    URL.revokeObjectURL(figure.firstChild?.src);
    fill(figure, content);
  }

  draw();
  const controls = element(
    "div",
    { class: "controls", onchange: draw },
    groups.length > 1 && element("label", {}, "Group ", group),
    element("label", {}, "Labels ", labels),
    button("Download SVG", () => save(address(), "diagram.svg")),
  );
  return [controls, figure];
}
