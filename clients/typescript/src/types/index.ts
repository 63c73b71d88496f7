export type * from "./checks.js";
export type * from "./filters.js";
export type * from "./mailboxes.js";
export type * from "./messages.js";
export type * from "./org.js";
export type * from "./sending.js";
