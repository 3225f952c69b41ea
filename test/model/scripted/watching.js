// A tour under `watch`, where one process meets all the edits.
import assert from 'node:assert/strict';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { expect } from './oracle.js';
import { wordsOf } from './requests.js';

/** An edit that is missed shows as a wait without end. This is no measure of speed. */
const patience = 30_000;

export function watchTour(story, edits, request) {
  const { rig } = story;
  const { child, done } = rig.start(['--json', 'watch', ...wordsOf(request, story.state)]);
  // Undefined while a build runs.
  let succeeded;
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { type, ok } = JSON.parse(line);
    if (type === 'build-start' || type === 'build-end') succeeded = ok;
  });
  const outcome = () =>
    succeeded && rig.exists(request.destination) ? rig.tree(request.destination) : succeeded;

  return story.tell(async () => {
    for (const edit of [() => 'start', ...edits]) {
      story.apply(edit);
      const { result } = expect(story.state, request);
      const expected = result ? { out: `${result.out}\n`, short: result.short } : false;
      // An edit may be several files, so a build on the way may give anything.
      let seen;
      for (const start = Date.now(); Date.now() - start < patience; await sleep(50)) {
        if (isDeepStrictEqual((seen = outcome()), expected)) break;
      }
      assert.deepEqual(seen, expected);
    }
    child.kill('SIGINT');
    assert.doesNotMatch((await done).stderr, /This is a fault in/);
  });
}
