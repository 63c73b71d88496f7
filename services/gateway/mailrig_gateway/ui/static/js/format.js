// Times, sizes and counts, in the browser's locale.

import { el } from "./dom.js";

const formatOf = (options) => new Intl.DateTimeFormat(undefined, options);
const CLOCK = formatOf({ timeStyle: "short" });
const DAY = formatOf({ month: "short", day: "numeric" });
const DATE = formatOf({ dateStyle: "medium" });
const FULL = formatOf({ dateStyle: "medium", timeStyle: "medium" });

function time(moment, format) {
  const date = new Date(moment);
  return el("time", { datetime: date.toISOString(), title: date.toISOString() }, format.format(date));
}

export const fullTime = (moment) => time(moment, FULL);

/** The hour for today, and the day for anything older. */
export function shortTime(moment) {
  const [date, now] = [new Date(moment), new Date()];
  if (date.toDateString() === now.toDateString()) return time(moment, CLOCK);
  return time(moment, date.getFullYear() === now.getFullYear() ? DAY : DATE);
}

export const number = (value) => value.toLocaleString();
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export function size(bytes) {
  if (bytes < 1024) return count(bytes, "byte");
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), 4);
  const [value, unit] = [bytes / 1024 ** power, ["KiB", "MiB", "GiB", "TiB"][power - 1]];
  return `${value.toLocaleString(undefined, { maximumFractionDigits: 1 })} ${unit}`;
}
