// The LM tests, each with a button that acts on it.

import { button, element, fill, paragraph, table } from "./dom.js";
import { estimate, number, place, pvalue } from "./format.js";

const STEP = 10;
const VERBS = { add: "Free", release_equality: "Untie", release_constraint: "Drop" };

/** `free` takes a test's position in the table. Paths into a fixed predictor foretell no refit, and are left out. */
export function lmTests(rows, hasGroups, free) {
  const tests = rows.map((row, index) => ({ ...row, index })).filter((test) => !test.into_fixed_predictor);
  if (tests.length === 0) return [];
  const holder = element("div");
  const cells = (test) => {
    const what = test.constraint ?? place(test);
    const where = hasGroups && !test.constraint ? ` in ${test.group}` : "";
    const label = `${VERBS[test.kind]} ${what}${where}, and refit`;
    const action = button(VERBS[test.kind], () => free(test.index), { "aria-label": label, title: label });
    return [what + where, action, number(test.statistic, 2), pvalue(test.pvalue), estimate(test.epc), number(test.epc_std)];
  };
  const show = (length) => {
    const more = () => {
      show(3 * length);
      holder.querySelectorAll("td button")[length].focus();
    };
    fill(
      holder,
      table("LM tests", ["Parameter", "Refit", "χ²(1)", "p", "EPC", "Std. EPC"], tests.slice(0, length).map(cells)),
      tests.length > length && button(`Show more of the ${tests.length} tests`, more),
    );
  };
  show(STEP);
  const note =
    "Each is the expected drop in χ² from one release; EPC is the expected change in the parameter. " +
    "The p-values ignore that the data chose the test, so free only what theory supports.";
  return [element("h3", {}, "LM tests (modification indices)"), paragraph("note", note), holder];
}
