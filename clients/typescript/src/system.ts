/** Node's own parts. They are looked up, not imported, so that the client also bundles for a browser. */

interface Builtins {
  "node:fs": typeof import("node:fs");
  "node:os": typeof import("node:os");
  "node:path": typeof import("node:path");
}

const node = (globalThis as { process?: Partial<NodeJS.Process> }).process;

export const platform = node?.platform;

/** An empty one counts as not set. */
export function variable(name: string): string | undefined {
  return node?.env?.[name] || undefined;
}

/** Nothing outside Node, or before Node 20.16. */
export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] | undefined {
  return node?.getBuiltinModule?.(name);
}
