import type { Task } from '@formwork/core';

/** Whether `--invalidate` covers this path of the origin. */
export function isInvalidated({ build }: Task, origin: string | undefined, path: string): boolean {
  return build.settings.invalidations.some(
    (each) =>
      each.origin === origin &&
      (each.path === '' || `${path}/`.startsWith(`${each.path.replace(/\/$/, '')}/`)),
  );
}
