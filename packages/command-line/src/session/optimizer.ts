import type { BuildEvent } from '@formwork/core';

/** A smaller build is over before the optimizer has started, and would only pay for loading `node:v8`. */
const manySteps = 40;
const veryManySteps = 2000;

const setFlags = (flags: string) => process.getBuiltinModule('node:v8').setFlagsFromString(flags);

/** The heap's limit is set anew only by a collection. */
function keepHeapSmall(): void {
  setFlags('--heap-growing-percent=60 --expose-gc');
  const collect = process.getBuiltinModule('node:vm').runInNewContext('gc') as () => void;
  setFlags('--no-expose-gc');
  collect();
}

/**
 * A build of many steps runs much code a few thousand times each. Node 20 optimizes it all on other threads, which
 * takes as much processor time as the build's own work, from the steps, and saves none. So it is told to wait for
 * code that is far hotter. It would also let the heap grow to four times what is live. The flags are put back at the
 * end, since V8 refuses cached code while any is changed.
 */
export function optimizingLate(): (event: BuildEvent) => void {
  let steps = 0;
  return ({ type }) => {
    if (!process.versions.node.startsWith('20.')) return;
    if (type === 'action-queued' || type === 'action-cached') {
      if (++steps === manySteps) setFlags('--interrupt-budget=1500000');
      if (steps === veryManySteps) keepHeapSmall();
    }
    if (type !== 'build-end') return;
    if (steps >= manySteps) setFlags('--interrupt-budget=67584 --heap-growing-percent=0');
    steps = 0;
  };
}
