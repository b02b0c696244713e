// The service's report, in a frame where no script runs.

import { call } from "./api.js";
import { element, paragraph } from "./dom.js";

export function report(path) {
  const details = element("details", {}, element("summary", {}, "Full report, with plots"));
  const show = async () => {
    const html = await (await call(`${path}/report.html`)).text();
    const frame = element("iframe", { class: "report", title: "Full report", sandbox: "allow-same-origin" });
    frame.addEventListener("load", () => (frame.contentDocument.querySelector("iframe").srcdoc = html));
    frame.src = "page/frame.html";
    details.append(frame);
  };
  const fail = (error) => details.append(paragraph("error", error.message));
  details.addEventListener("toggle", () => show().catch(fail), { once: true });
  return details;
}
