/** One request to the native API. */

import { clearTimeout, setTimeout } from "./clock.js";
import { ApiError, ConfigurationError, UnreachableError } from "./errors.js";
import { locate, type Target } from "./locating.js";
import type { ClientOptions } from "./types/index.js";

// A timer of any more fires at once.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export type Query = Record<string, string | number | boolean | Date | undefined>;

export interface Call {
  query?: Query;
  body?: object;
  idempotencyKey?: string;
  signal?: AbortSignal;
}

export class Http {
  readonly #target: Target;
  readonly #options: ClientOptions;

  constructor(url: string | undefined, apiKey: string | undefined, options: ClientOptions) {
    this.#target = locate(url, apiKey, options.dataDir);
    this.#options = { ...options };
  }

  get url(): string {
    return this.#target.url;
  }

  get waitTimeout(): number {
    const { waitTimeout = 30_000 } = this.#options;
    return typeof waitTimeout === "function" ? waitTimeout() : waitTimeout;
  }

  async call<T>(method: string, segments: string[], call: Call = {}): Promise<T> {
    const url = new URL(`${this.url}/api/${segments.map(encoded).join("/")}`);
    for (const [name, value] of Object.entries(call.query ?? {})) {
      if (value !== undefined) {
        url.searchParams.set(name, value instanceof Date ? value.toISOString() : String(value));
      }
    }
    const headers: Record<string, string> = {};
    if (this.#target.apiKey) headers["X-API-Key"] = this.#target.apiKey;
    if (call.idempotencyKey) headers["Idempotency-Key"] = call.idempotencyKey;
    if (call.body && !(call.body instanceof FormData)) headers["Content-Type"] = "application/json";
    const body = call.body instanceof FormData ? call.body : call.body && JSON.stringify(call.body);
    // A redirect would carry the key to another host.
    const request: RequestInit = { method, headers, body, redirect: "manual" };
    const [response, text] = await this.#exchange(url, request, call, (reply) => reply.text());
    const answer = parsed(text);
    if (response.ok && answer) return answer as T;
    if (response.status === 401 && !this.#target.apiKey) {
      const advice = "pass one, or set MAILRIG_API_KEY";
      throw new ConfigurationError(`There is no API key for ${this.#target.url}: ${advice}.`);
    }
    throw refusal(response, text);
  }

  /** A signed link, which gets no key: it may be on another host. */
  async download(url: string): Promise<Uint8Array> {
    const [response, data] = await this.#exchange(new URL(url), {}, {}, (reply) => reply.arrayBuffer());
    if (response.ok) return new Uint8Array(data);
    throw refusal(response, new TextDecoder().decode(data));
  }

  async #exchange<T>(
    url: URL,
    request: RequestInit,
    { query, signal }: Call,
    read: (response: Response) => Promise<T>,
  ): Promise<[Response, T]> {
    if (typeof fetch !== "function") {
      const advice = "Under Jest's jsdom, start the test file with /** @jest-environment node */";
      throw new ConfigurationError(`mailrig needs fetch, which is missing here. ${advice}`);
    }
    request.headers = new Headers(request.headers);
    signal?.throwIfAborted();
    const stop = new AbortController();
    const abort = () => {
      stop.abort();
    };
    const allowed = (this.#options.timeout ?? 30_000) + 1000 * Number(query?.wait ?? 0);
    const timer = setTimeout(abort, Math.min(allowed, LONGEST_TIMER_MS));
    signal?.addEventListener("abort", abort);
    try {
      const response = await fetch(url, { ...request, signal: stop.signal });
      return [response, await read(response)];
    } catch (cause) {
      signal?.throwIfAborted();
      const problem = stop.signal.aborted ? "it did not answer in time" : innermost(cause);
      throw new UnreachableError(`Cannot reach mailrig at ${url.origin}: ${problem}.`, { cause });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    }
  }
}

/** A server that lacks the route must not seem to say that the email is gone. */
export async function change<T>(
  http: Http,
  method: string,
  segments: string[],
  call?: Call,
  purpose = "change or release mail",
): Promise<T> {
  try {
    return await http.call<T>(method, segments, call);
  } catch (error) {
    if (!lacksRoute(error)) throw error;
    throw new ApiError(405, `This server is too old to ${purpose}: upgrade it`);
  }
}

export function lacksRoute(error: unknown): boolean {
  return error instanceof ApiError && /^(not found|method not allowed)$/i.test(error.reason);
}

function encoded(id: unknown): string {
  if (id && typeof id === "object") throw new TypeError("Expected an id, not the object that has it.");
  // In a URL, these would lead to another route.
  if (id === "." || id === "..") throw new TypeError(`"${id}" is not an id.`);
  return encodeURIComponent(id as string);
}

function refusal(response: Response, text: string): ApiError {
  const error = parsed(text)?.error;
  const reason = typeof error === "string" ? error : "The reply is not one of mailrig's: check the URL";
  return new ApiError(response.status, reason, Number(response.headers.get("Retry-After")) || undefined);
}

function parsed(text: string): { error?: unknown } | null {
  try {
    const body: unknown = JSON.parse(text);
    return typeof body === "object" ? body : null;
  } catch {
    return null;
  }
}

/** Node says only "fetch failed", and keeps the reason in `cause`. Under Jest, that is no `Error`. */
function innermost(error: unknown): string {
  const { cause, message = "" } = Object(error) as Partial<Error>;
  return (cause ? innermost(cause) : "") || message;
}
