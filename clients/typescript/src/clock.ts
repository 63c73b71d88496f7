/** The real clock, taken when this loads, so that a test's fake timers do not stop a wait. */

export const { setTimeout, clearTimeout } = globalThis;
export const now = performance.now.bind(performance);

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
