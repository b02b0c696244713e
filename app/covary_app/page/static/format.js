// Counts as text. The figures of a result come from the service, already as text.

export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
