// Runs the form's request, and shows the job that the address names: #fits/ID, #fits/ID?from=ID or #invariance/ID.

import "./checking.js";
import "./examples.js";
import { get, post, Refusal } from "./api.js";
import { useSource } from "./data.js";
import { diagram } from "./diagram.js";
import { opening, sections } from "./document.js";
import { byId, element, fill, paragraph, warnings } from "./dom.js";
import { downloads } from "./downloads.js";
import { chosenKind, readRequest, writeRequest } from "./form.js";
import { showHistory, titleOf } from "./history.js";
import { follow } from "./progress.js";
import { report } from "./report.js";
import { announce, guarded } from "./status.js";

let turn = 0; // only the latest address is shown
let submitting = false;

/** Queues the request that `prepare` gives, and goes to its job. A second click meanwhile does nothing. */
const submit = guarded(async (kind, prepare, from) => {
  if (submitting) return;
  submitting = true;
  try {
    announce("Checking the request…");
    const job = await post(kind, await prepare());
    history.pushState(null, "", `#${kind}/${job.id}${from ? `?from=${from}` : ""}`);
  } finally {
    submitting = false;
  }
  await showAddress({ restore: Boolean(from) });
});

async function comparedWith(from, id, isCurrent) {
  try {
    const queued = await post("comparisons", { fits: [from, id] }, { "Idempotency-Key": `page-${from}-${id}` });
    const job = await follow(`comparisons/${queued.id}`, isCurrent);
    if (!job.result) throw new Refusal(job.error ?? { detail: "The comparison was cancelled." });
    const shown = await get(`comparisons/${job.id}/document`);
    const nameOfFit = (fitId) => (fitId === id ? "This fit" : "Earlier fit");
    return [warnings(shown.warnings), sections(shown, { nameOfFit })];
  } catch (error) {
    return [element("h3", {}, "Comparison"), paragraph("error", error.message)];
  }
}

async function view(kind, job, from, isCurrent) {
  if (job.status === "cancelled") return paragraph("warning", "This job was cancelled.");
  if (job.status === "failed") return paragraph("error", job.error.detail);
  const path = `${kind}/${job.id}`;
  const shown = await get(`${path}/document`);
  const controls = {
    refit: (lmTest) => submit("fits", () => get(`${path}/request?free=${lmTest}`), job.id),
    figures: kind === "fits" ? { path_diagram: () => diagram(path, shown.groups) } : {},
  };
  const compared = from && (await comparedWith(from, job.id, isCurrent));
  return [opening(shown), downloads(path, job.result), compared, sections(shown, controls), report(path)];
}

/** A faulty member of a batch has failed with no request stored. */
function requestOf(path) {
  return get(`${path}/request`).catch((error) => {
    if (error.code !== "not_found") throw error;
  });
}

async function showAddress({ restore }) {
  const mine = ++turn;
  const isCurrent = () => mine === turn;
  const [, kind, id, from] = location.hash.match(/^#(fits|invariance)\/([\w-]+)(?:\?from=([\w-]+))?$/) ?? [];
  fill(byId("result"));
  announce(id ? "Loading…" : "");
  byId("progress").hidden = true;
  byId("welcome").hidden = Boolean(id);
  document.title = "Covary";
  if (id) {
    const request = restore && (await requestOf(`${kind}/${id}`));
    if (request && isCurrent()) await useSource(request.data);
    if (request && isCurrent()) writeRequest(kind, request);
    const job = await follow(`${kind}/${id}`, isCurrent);
    const content = isCurrent() && (await view(kind, job, from, isCurrent));
    if (!isCurrent()) return;
    const title = element("h2", { tabindex: -1 }, titleOf(job));
    fill(byId("result"), title, content);
    document.title = `${titleOf(job)} · Covary`;
    announce(job.result ? "The result is ready." : `The job has ended as ${job.status}.`, { quiet: true });
    if (!document.activeElement.matches("textarea, input")) {
      title.focus({ preventScroll: true });
      byId("output").scrollIntoView();
    }
  }
  await showHistory();
}

const run = () => submit(chosenKind(), readRequest);
const navigate = guarded(() => showAddress({ restore: true }));

byId("request").addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});
byId("request").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  byId("run").focus();
  run();
});
addEventListener("hashchange", navigate);
navigate();
