// Fits side by side with their difference tests: a refit against its origin, or the steps of a ladder.

import { element, paragraph, table } from "./dom.js";
import { degrees, number, pvalue } from "./format.js";

const METHODS = {
  likelihood_ratio: "the plain difference of the chi-squares",
  satorra_bentler_2001: "scaled by Satorra and Bentler's (2001) method",
  satorra_bentler_2010: "scaled by Satorra and Bentler's (2010) method",
  satorra_2000: "scaled and shifted by Satorra's (2000) method",
};

/** `nameOf` gives the text of a row's link. */
export function comparison(label, rows, nameOf) {
  const scaled = rows.some((row) => row.chisq_scaled != null);
  const variant = ["robust", "scaled"].find((name) => rows.every((row) => row[`cfi_${name}`] != null));
  const index = (row, name) => number(row[variant ? `${name}_${variant}` : name]);
  const columns = [
    ["Model", (row) => element("a", { href: `#fits/${row.fit_id}` }, nameOf(row))],
    [scaled ? "Scaled χ²" : "χ²", (row) => number(scaled ? row.chisq_scaled : row.chisq)],
    ["df", (row) => degrees(row.df)],
    ["Δχ²", (row) => number(row.chisq_diff)],
    ["Δdf", (row) => degrees(row.df_diff)],
    ["p", (row) => pvalue(row.pvalue_diff)],
    ["CFI", (row) => index(row, "cfi")],
    ["ΔCFI", (row) => number(row[variant ? `cfi_${variant}_diff` : "cfi_diff"])],
    ["RMSEA", (row) => index(row, "rmsea")],
    ["SRMR", (row) => number(row.srmr)],
    ...(rows.some((row) => row.aic != null) ? [["AIC", (row) => number(row.aic, 1)], ["BIC", (row) => number(row.bic, 1)]] : []),
  ];
  const method = rows.find((row) => row.method)?.method;
  const others = rows.filter((row) => row.method && row.method !== method);
  const notes = [
    method && `Each row is tested against the one above; Δχ² is ${METHODS[method] ?? method}.`,
    ...others.map((row) => `For ${nameOf(row)} that was negative, so it is ${METHODS[row.method] ?? row.method}.`),
    variant && `CFI and RMSEA are the ${variant} ones.`,
  ];
  return [
    table(label, columns.map(([name]) => name), rows.map((row) => columns.map(([, cell]) => cell(row)))),
    paragraph("note", notes.filter(Boolean).join(" ")),
  ];
}
