// Whose code an unexpected error came out of. The error itself is left as it is, since its catchers know it by
// its class and the build by its identity.

export interface Culprit {
  plugin: string;
  /** Such as "in its command `go`". */
  when: string;
}

export const culprits = new WeakMap<object, Culprit>();

/** By each diagnostic of an unexpected error, that error. */
export const crashes = new WeakMap<object, unknown>();

/** Returns what to throw on. The innermost culprit stands. */
export function attribute(thrown: unknown, culprit: Culprit): unknown {
  const error = typeof thrown === 'object' && thrown !== null ? thrown : new Error(String(thrown));
  if (!culprits.has(error)) culprits.set(error, culprit);
  return error;
}
