/** Calls `visit` for each item, a few at a time, and leaves none running when it throws. */
export async function forEachLimited<T>(
  items: readonly T[],
  visit: (item: T) => Promise<void>,
): Promise<void> {
  if (items.length === 1) return visit(items[0]!);
  let next = 0;
  const errors: unknown[] = [];
  const work = async () => {
    try {
      while (next < items.length && errors.length === 0) await visit(items[next++]!);
    } catch (error) {
      errors.push(error);
    }
  };
  await Promise.all(Array.from({ length: Math.min(16, items.length) }, work));
  if (errors.length > 0) throw errors[0];
}
