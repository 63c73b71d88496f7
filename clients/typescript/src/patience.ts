/** Deadlines, and the outages that are sat out until then. */

import { now, sleep } from "./clock.js";
import { ApiError, UnreachableError } from "./errors.js";
import type { RetryOptions } from "./types/index.js";

export class Patience {
  readonly #deadline: number;
  // Under the server's cap, and under the minute after which proxies cut a silent request.
  #longestPoll = 30_000;

  constructor(timeout: number) {
    if (!(timeout >= 0)) throw new RangeError("timeout must be 0 or more milliseconds");
    this.#deadline = now() + timeout;
  }

  get remaining(): number {
    return Math.max(this.#deadline - now(), 0);
  }

  /** The seconds that the next long poll may take. */
  get poll(): number {
    return Math.ceil(Math.min(this.remaining, this.#longestPoll)) / 1000;
  }

  pause(milliseconds: number): Promise<void> {
    return sleep(Math.min(milliseconds, this.remaining));
  }

  async retrying<T>(attempt: () => Promise<T>): Promise<T> {
    for (let pause = 50; ;) {
      try {
        return await attempt();
      } catch (error) {
        if (isOverTheCap(error) && (this.#longestPoll /= 2) >= 500) continue;
        if (!isOutage(error) || !this.remaining) throw error;
      }
      await this.pause(pause);
      pause = Math.min(pause * 2, 1000);
    }
  }
}

/** The attempt's first result. It has as long as the retries would take, but is tried sooner at first. */
export async function retry<T>(
  { maxRetries = 10, retryDelay = 2000 }: RetryOptions,
  attempt: () => Promise<T | undefined>,
): Promise<T | undefined> {
  const deadline = now() + (maxRetries - 1) * retryDelay;
  for (let tries = 1; ; tries++) {
    const isLast = !(now() < deadline || (retryDelay === 0 && tries < maxRetries));
    try {
      const result = await attempt();
      if (result !== undefined || isLast) return result;
    } catch (error) {
      if (!isOutage(error) || isLast) throw error;
    }
    await sleep(Math.min(10 * 2 ** tries, retryDelay, Math.max(deadline - now(), 0)));
  }
}

/** The operator has lowered the longest wait. */
function isOverTheCap(error: unknown): boolean {
  return error instanceof ApiError && error.status === 400 && error.reason.startsWith("wait");
}

function isOutage(error: unknown): boolean {
  return (
    error instanceof UnreachableError || (error instanceof ApiError && [502, 503, 504].includes(error.status))
  );
}
