/** Checks options as they run, for callers with no type checker: one that is ignored can match all mail. */

/** Says what a value should have been, or nothing if it is right. */
type Check = (value: unknown) => string | undefined;
type Checks = Record<string, Check>;

const anything: Check = () => undefined;
const number: Check = (value) => (typeof value === "number" && !Number.isNaN(value) ? undefined : "a number");

const count: Check = (value) =>
  Number.isInteger(value) && (value as number) >= 0 ? undefined : "a whole number, 0 or more";

const text: Check = (value) => {
  if (value instanceof RegExp) return "a string, since filters take no patterns";
  if (Number.isFinite(value)) return undefined;
  return typeof value === "string" && value.trim() ? undefined : "a string that is not empty";
};

const duration: Check = (value) => (typeof value === "function" ? undefined : number(value));

const time: Check = (value) => {
  const isValid = value instanceof Date ? !Number.isNaN(value.getTime()) : typeof value === "string" && value;
  return isValid ? undefined : "a valid Date or an ISO 8601 string";
};

const message: Check = (value) => {
  if (value === null) return undefined;
  const { emailId, time } = value as { emailId?: unknown; time?: unknown };
  const isMessage = typeof emailId === "string" && typeof time === "number";
  return isMessage ? undefined : "a message with its emailId and time (receivedAfter takes a time)";
};

const stored: Check = (value) =>
  typeof (value as { sequence?: unknown } | null)?.sequence === "number"
    ? undefined
    : "a message with its sequence (receivedAfter takes a time)";

const received: Check = (value) =>
  value === "received" ? undefined : '"received" (waitForEmailStatus waits for another status)';

const MAIL_FILTERS = {
  to: text,
  from: text,
  subaddress: text,
  subject: text,
  receivedAfter: time,
  q: text,
  storedAfter: count,
  idPrefix: text,
};
const FILTERS = { mailbox: text, status: text, ...MAIL_FILTERS };

export const LIST = { ...FILTERS, ...named("limit", "cursor", "wait", "min", "include") };
export const WAIT = { ...FILTERS, status: received, after: message, timeout: number, signal: anything };
export const WATCH = { ...FILTERS, status: received, after: stored, signal: anything };
export const MAIL_SELECTION = { ...MAIL_FILTERS, status: text };
export const MAIL_LIST = { ...MAIL_SELECTION, after: message, limit: count, signal: anything };
export const MAIL_WAIT = { ...MAIL_FILTERS, after: message, timeout: number, signal: anything };
export const MAIL_WATCH = { ...MAIL_FILTERS, after: stored, signal: anything };
export const OUTCOME = { timeout: number, signal: anything };
export const CLIENT = { dataDir: text, timeout: number, waitTimeout: duration };
export const RETRY = { maxRetries: number, retryDelay: number };
export const SEND = named("idempotencyKey", "signal");

/** What other mail tools call these options, in lower case. */
const OTHER_NAMES: Record<string, string[]> = {
  to: ["sentto", "recipient", "toaddress", "address", "email"],
  from: ["sentfrom", "sender", "fromaddress"],
  mailbox: ["inbox", "inboxid", "server", "serverid", "namespace"],
  subaddress: ["tag"],
  q: ["search", "query"],
  receivedAfter: ["since", "after", "timestampfrom"],
  timeout: ["wait", "waitms"],
  maxRetries: ["retries", "attempts"],
  retryDelay: ["delay", "interval"],
  label: ["name"],
};

/** Options whose values the server checks. */
export function named(...names: string[]): Checks {
  return Object.fromEntries(names.map((name) => [name, anything]));
}

/** Throws a `TypeError` for an unknown option or a wrong value. `undefined` counts as left out. */
export function checkOptions(caller: string, options: unknown, checks: Checks): void {
  if (kindOf(options) !== "Object") {
    throw new TypeError(`${caller}: expected an object of options, not ${described(options)}.`);
  }
  for (const [name, value] of Object.entries(options as Record<string, unknown>)) {
    const check = Object.hasOwn(checks, name) ? checks[name] : undefined;
    if (!check) {
      const known = Object.keys(checks);
      const meant = likelyMeant(name, known);
      const advice = meant ? `Did you mean "${meant}"?` : `The options are ${known.join(", ")}.`;
      throw new TypeError(`${caller}: "${name}" is not an option. ${advice}`);
    }
    const wanted = value === undefined ? undefined : check(value);
    if (wanted) throw new TypeError(`${caller}: ${name} is ${described(value)}, but must be ${wanted}.`);
  }
}

/** For a change to many emails, where a filter that is `undefined` would widen it. */
export function checkSelection(caller: string, filters: unknown, checks: Checks = FILTERS): void {
  checkOptions(caller, filters, checks);
  for (const [name, value] of Object.entries(filters as Record<string, unknown>)) {
    if (value === undefined) {
      const advice = "leave it out if that is meant";
      throw new TypeError(`${caller}: ${name} is undefined, which would match all mail: ${advice}.`);
    }
  }
}

function likelyMeant(name: string, known: string[]): string | undefined {
  const plain = name.toLowerCase().replace(/[^a-z0-9]/g, "");
  const isClose = (each: string) =>
    distance(plain, each) <= (each.length > 5 ? 2 : 1) ||
    (Math.min(plain.length, each.length) > 4 && (plain.startsWith(each) || each.startsWith(plain)));
  return (
    known.find((each) => OTHER_NAMES[each]?.includes(plain)) ??
    known.find((each) => isClose(each.toLowerCase()))
  );
}

/** How many letters must be added, dropped, changed or swapped to make them equal, up to `most`. */
function distance(one: string, other: string, most = 3): number {
  if (!one || !other || !most) return Math.min(Math.max(one.length, other.length), most);
  const rest = (skip: number, skipOther: number, left = most - 1) =>
    distance(one.slice(skip), other.slice(skipOther), left);
  if (one[0] === other[0]) return rest(1, 1, most);
  const isSwapped = one[0] === other[1] && one[1] === other[0];
  return 1 + Math.min(rest(1, 0), rest(0, 1), isSwapped ? rest(2, 2) : rest(1, 1));
}

/** Unlike `instanceof`, this also knows what was made outside Jest's sandbox. */
export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

function described(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (value === null || value === undefined || typeof value === "number") return String(value);
  return `${/^[AEIO]/.test(kindOf(value)) ? "an" : "a"} ${kindOf(value)}`;
}
