// What the histories of the standard Command rule share.
// FORMWORK_SOAK=N runs N times as many stories, and FORMWORK_SEED=TEXT other ones.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Rig } from '../rig.js';
import { Random } from './random.js';

const scale = Number(process.env.FORMWORK_SOAK ?? 1);
const seed = process.env.FORMWORK_SEED ?? 'formwork';

/** A subclass has `begin`, which makes the project, and `step`, which edits and builds it. */
export class CommandStory {
  /** The signatures of the commands that have succeeded. */
  stored = new Set();
  log = [];

  constructor(t, name) {
    Object.assign(this, { rig: new Rig(t), random: new Random(name) });
  }

  /**
   * `signature` is all that the result depends on: the script must run if it is new, and only then.
   * Without one, the script must run and fail.
   */
  async run(options, script, signature) {
    const { rig } = this;
    const mark = rig.path('../ran');
    rig.remove(mark);
    const rule = 'FormworkStd_Rules.Command.Run@1.0.0';
    const marked = `script=: >${mark}; ${script}`;
    const { code, stderr } = await rig.run(['run', rule, ...options, marked]);
    this.log.push(`${options.join(' ')}: exit ${code}, ${rig.exists(mark) ? 'ran' : 'did not run'}`);

    assert.equal(code, signature ? 0 : 1, stderr);
    assert.doesNotMatch(stderr, /This is a fault in|warning/);
    const text = JSON.stringify(signature);
    assert.equal(rig.exists(mark), !this.stored.has(text), `it runs if and only if this is new: ${text}`);
    if (signature) this.stored.add(text);
  }
}

export function stories(title, Story, steps) {
  test(title, { concurrency: 2 }, async (t) => {
    const tell = async (own) => {
      const story = new Story(own, own.name);
      try {
        story.begin();
        for (let step = 0; step < steps; step++) await story.step();
      } catch (error) {
        throw new Error(`after:\n${story.log.slice(-12).join('\n')}\n${error.message}`, { cause: error });
      }
    };
    await Promise.all(Array.from({ length: scale }, (_, n) => t.test(`seed ${seed} ${n}`, tell)));
  });
}
