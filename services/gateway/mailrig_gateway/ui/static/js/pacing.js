// Reading again and again, without requests piling up.

const LONGEST_PAUSE = 5000;

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Wraps a read, which must not throw. One runs at a time, and the calls that come meanwhile share one more.
 * That waits twice as long as the last took, so the slower the server is, the less it is asked.
 */
export function paced(read, signal, leastPause = 0) {
  let [isBusy, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isBusy) return;
    isBusy = true;
    while (isWanted && !signal.aborted) {
      isWanted = false;
      const start = performance.now();
      await read();
      await pause(Math.max(leastPause, Math.min(2 * (performance.now() - start), LONGEST_PAUSE)));
    }
    isBusy = false;
  };
}
