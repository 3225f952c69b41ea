/**
 * Calls `spawn`, which must start its process before it returns, under the umask that every step has.
 * The caller's own would reach results through the modes of the files that a step makes.
 */
export function withStepUmask<T>(spawn: () => T): T {
  const callers = process.umask(0o022);
  try {
    return spawn();
  } finally {
    process.umask(callers);
  }
}
