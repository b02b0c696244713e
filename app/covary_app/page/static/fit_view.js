// A fit's result: warnings first, then fit, diagram, estimates and tests.

import { diagram } from "./diagram.js";
import { element, paragraph, table, warnings } from "./dom.js";
import { downloads } from "./downloads.js";
import { estimates } from "./estimates.js";
import { count, degrees, interval, intervalName, number, pvalue } from "./format.js";
import { lmTests } from "./lm_tests.js";
import { report } from "./report.js";

function indices(values, rmseaLevel) {
  const line = (name, suffix) => {
    const of = (key) => values[key + suffix];
    const test = [number(of("chisq")), degrees(of("df")), pvalue(of("pvalue"))];
    const limits = interval(of("rmsea_ci_lower"), of("rmsea_ci_upper"));
    return [name, ...test, number(of("cfi")), number(of("tli")), number(of("rmsea")), limits, number(of("srmr"))];
  };
  const rows = [line("Standard", ""), line("Scaled", "_scaled"), line("Robust", "_robust")];
  const names = ["Version", "χ²", "df", "p", "CFI", "TLI", "RMSEA", intervalName(rmseaLevel), "SRMR"];
  return [
    element("h3", {}, "Fit"),
    table("Fit", names, rows.filter(([, ...cells]) => cells.some(Boolean))),
    values.chisq_scaled != null && paragraph("note", "With this estimator, report the scaled test."),
  ];
}

function summary({ estimator, n_obs, groups, fit_indices, bootstrap, jackknife }) {
  const sizes = groups.length > 1 ? ` (${groups.map((group) => `${group.label}: ${group.n_obs}`).join(", ")})` : "";
  const parts = [
    estimator,
    count(n_obs, "case") + sizes,
    count(fit_indices.npar, "free parameter"),
    bootstrap?.interval && `bootstrap errors and ${bootstrap.interval} intervals (${count(bootstrap.replicates, "replicate")}, seed ${bootstrap.seed})`,
    bootstrap?.bollen_stine_pvalue != null && `Bollen-Stine p ${pvalue(bootstrap.bollen_stine_pvalue)}`,
    jackknife && "jackknife errors",
  ];
  return paragraph("note", parts.filter(Boolean).join(" · "));
}

function waldTests(tests) {
  const rows = tests.map((test) => [test.name, number(test.statistic), degrees(test.df), pvalue(test.pvalue)]);
  return [element("h3", {}, "Wald tests"), table("Wald tests", ["Test", "χ²", "df", "p"], rows)];
}

/** `compared` is shown after the warnings, and `free` acts on an LM test. */
export function fitView({ id, result }, { compared, free }) {
  const path = `fits/${id}`;
  const placed = [...result.groups.map((group) => group.label), ...result.parameters.map((p) => p.group)];
  const groups = [...new Set(placed.filter((label) => label != null))];
  return [
    summary(result),
    !result.converged && paragraph("error", "The fit did not converge. Do not report these numbers."),
    result.converged && !result.admissible && paragraph("error", "The solution is improper. See the warnings."),
    warnings(result.warnings),
    downloads(path, result),
    compared,
    indices(result.fit_indices, result.options?.rmsea_confidence),
    diagram(path, groups),
    result.parameters.length > 0 && estimates(result.parameters, groups, result.options?.confidence),
    result.wald_tests.length > 0 && waldTests(result.wald_tests),
    lmTests(result.lm_tests, groups.length > 1, free),
    report(path),
  ];
}
