/** One request to the native API. */

import { ApiError, ConfigurationError, UnreachableError } from "./errors.js";

const ANSWER_MS = 30_000;

export type Query = Record<string, string | number | boolean | Date | undefined>;

export interface Call {
  query?: Query;
  body?: object;
  idempotencyKey?: string;
  signal?: AbortSignal;
}

export class Http {
  readonly #url: string;
  readonly #apiKey: string;

  constructor(url = variable("MAILRIG_URL"), apiKey = variable("MAILRIG_API_KEY")) {
    if (!url || !apiKey) {
      throw new ConfigurationError("Pass a URL and an API key, or set MAILRIG_URL and MAILRIG_API_KEY.");
    }
    this.#url = url.trim().replace(/\/+$/, "");
    this.#apiKey = apiKey.trim();
    if (!/^https?:\/\/[^\s?#@]+$/i.test(this.#url) || !URL.canParse(this.#url)) {
      throw new ConfigurationError("The URL of mailrig must look like http://127.0.0.1:8025.");
    }
    // Or `fetch` would refuse it, and quote it in its error.
    if (!/^[ -~]+$/.test(this.#apiKey)) {
      throw new ConfigurationError("The API key has characters that no key has: copy it again.");
    }
  }

  async call<T>(method: string, segments: string[], call: Call = {}): Promise<T> {
    const url = new URL(`${this.#url}/api/${segments.map(encodeURIComponent).join("/")}`);
    for (const [name, value] of Object.entries(call.query ?? {})) {
      if (value !== undefined) {
        url.searchParams.set(name, value instanceof Date ? value.toISOString() : String(value));
      }
    }
    const headers = new Headers({ "X-API-Key": this.#apiKey });
    if (call.idempotencyKey) headers.set("Idempotency-Key", call.idempotencyKey);
    if (call.body && !(call.body instanceof FormData)) headers.set("Content-Type", "application/json");
    const body = call.body instanceof FormData ? call.body : call.body && JSON.stringify(call.body);

    call.signal?.throwIfAborted();
    const stop = new AbortController();
    const abort = () => {
      stop.abort();
    };
    const timer = setTimeout(abort, ANSWER_MS + 1000 * Number(call.query?.wait ?? 0));
    call.signal?.addEventListener("abort", abort);
    let response: Response, text: string;
    try {
      // A redirect would carry the key to another host.
      response = await fetch(url, { method, headers, body, redirect: "manual", signal: stop.signal });
      text = await response.text();
    } catch (cause) {
      call.signal?.throwIfAborted();
      const problem = stop.signal.aborted ? "it did not answer in time" : innermost(cause);
      throw new UnreachableError(`Cannot reach mailrig at ${url.origin}: ${problem}.`, { cause });
    } finally {
      clearTimeout(timer);
      call.signal?.removeEventListener("abort", abort);
    }
    return read(response, text) as T;
  }
}

function read(response: Response, text: string): object {
  const body = parsed(text);
  if (response.ok && body) return body;
  const reason =
    typeof body?.error === "string" ? body.error : "The reply is not one of mailrig's: check the URL";
  throw new ApiError(response.status, reason, Number(response.headers.get("Retry-After")) || undefined);
}

function parsed(text: string): { error?: unknown } | null {
  try {
    const body: unknown = JSON.parse(text);
    return typeof body === "object" ? body : null;
  } catch {
    return null;
  }
}

/** Node says only "fetch failed", and keeps the reason in `cause`. */
function innermost(error: unknown): string {
  return error instanceof Error ? innermost(error.cause) || error.message : "";
}

function variable(name: string): string | undefined {
  return (globalThis as { process?: { env: Record<string, string | undefined> } }).process?.env[name];
}
