/** Which instance to talk to, and with which key. */

import { ConfigurationError } from "./errors.js";
import { builtin, platform, variable } from "./system.js";

export interface Target {
  url: string;
  apiKey?: string;
}

// From macOS's <fcntl.h>. Node does not name it.
const O_SHLOCK = 0x10;

/** Arguments win over the environment, and that over a local `up`. */
export function locate(url?: string, apiKey?: string, dataDir?: string): Target {
  // If the caller chose the folder, the environment's pair is for some other instance.
  if (!(dataDir && !url && variable("MAILRIG_URL"))) {
    url ??= variable("MAILRIG_URL");
    apiKey ??= variable("MAILRIG_API_KEY");
  }
  if (url && apiKey) return { url: checkedUrl(url), apiKey: checkedKey(apiKey) };
  if (url === "" || apiKey === "")
    throw new ConfigurationError("The URL or the API key of mailrig is empty.");
  url &&= checkedUrl(url);
  const folder = dataFolder(dataDir);
  const local = folder && readLocalUp(folder);
  if (local && (!url || url.replace("//localhost:", "//127.0.0.1:") === local.url)) {
    // Its own URL, since `localhost` may also lead to another program on ::1.
    return { url: local.url, apiKey: checkedKey(apiKey ?? local.apiKey) };
  }
  // It may be an open instance. The first request finds out.
  if (url) return { url };
  const advice = folder ? `No mailrig is running in ${folder}: start \`mailrig up\`, pass` : "Pass";
  throw new ConfigurationError(`${advice} a URL and an API key, or set MAILRIG_URL and MAILRIG_API_KEY.`);
}

/** The same that `mailrig up` takes. */
function dataFolder(given = variable("MAILRIG_DATA_DIR")): string | undefined {
  if (!builtin("node:fs") || platform === "win32") return undefined;
  if (given) return given.replace(/^~(?=\/|$)/, home);
  const shared = variable("XDG_DATA_HOME");
  if (shared?.startsWith("/")) return `${shared}/mailrig`;
  return `${home()}/${platform === "darwin" ? "Library/Application Support" : ".local/share"}/mailrig`;
}

function home(): string {
  try {
    return variable("HOME") ?? builtin("node:os")?.homedir() ?? "~";
  } catch {
    // The user has none, as in many a container.
    return "~";
  }
}

/** The `up` that holds this folder, once it has a key. */
function readLocalUp(folder: string): Required<Target> | undefined {
  const fs = builtin("node:fs");
  try {
    // A killed `up` leaves its files behind, and its port to any other program.
    if (!fs || !isLocked(fs, `${folder}/lock`)) return undefined;
    const read = (name: string) =>
      JSON.parse(fs.readFileSync(`${folder}/${name}`, "utf8")) as Partial<Target>;
    const [{ url }, { apiKey }] = [read("running.json"), read("instance.json")];
    return url && apiKey ? { url, apiKey } : undefined;
  } catch {
    return undefined;
  }
}

/** Node has no flock(2). Linux lists the locks that are held, and macOS takes one while opening a file. */
function isLocked(fs: typeof import("node:fs"), file: string): boolean {
  if (platform !== "darwin") {
    // By inode alone, since overlays and btrfs give `stat` another device than this list has.
    const held = new RegExp(
      `^\\d+: FLOCK +\\w+ +WRITE .*:${fs.statSync(file, { bigint: true }).ino.toString()} `,
      "m",
    );
    return held.test(fs.readFileSync("/proc/locks", "utf8"));
  }
  try {
    fs.closeSync(fs.openSync(file, O_SHLOCK | fs.constants.O_NONBLOCK));
    return false;
  } catch (error) {
    return (error as { code?: string }).code === "EAGAIN";
  }
}

function checkedUrl(given: string): string {
  const url = given.trim().replace(/\/+$/, "");
  try {
    if (/^https?:\/\/[^\s?#@]+$/i.test(url) && new URL(url).host) return url;
  } catch {
    // Older versions of jsdom have no URL.canParse to ask.
  }
  throw new ConfigurationError("The URL of mailrig must look like http://127.0.0.1:8025.");
}

function checkedKey(given: string): string {
  // Or `fetch` would refuse it, and quote it in its error.
  if (!/^[ -~]+$/.test(given.trim())) {
    throw new ConfigurationError("The API key has characters that no key has: copy it again.");
  }
  return given.trim();
}
