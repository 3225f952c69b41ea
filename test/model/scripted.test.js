// Random histories of a project with Lua rules, globs and an outside plugin, in which several command lines take turns.
// FORMWORK_SOAK=N runs N times as many stories, and FORMWORK_SEED=TEXT other ones.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Story } from './scripted/story.js';

const scale = Number(process.env.FORMWORK_SOAK ?? 1);
const seed = process.env.FORMWORK_SEED ?? 'formwork';

const projects = {
  scripts: {},
  'scripts and --autofix': { autofix: true },
  'a repeatable plugin': { plugin: { repeatable: true } },
  'a plugin that is not repeatable': { plugin: { repeatable: false }, steps: 20 },
};

test(
  'every command line gets what a clean build gives, and runs only what it must',
  { concurrency: 2 },
  async (t) => {
    const counts = {};
    const count = (kind) => (counts[kind] = (counts[kind] ?? 0) + 1);
    const stories = [];
    for (let n = 0; n < scale; n++) {
      for (const [name, { steps = 50, ...project }] of Object.entries(projects)) {
        const tell = (own) => new Story(own, `${seed} ${name} ${n}`, { ...project, count }).run(steps);
        stories.push(t.test(`${name} ${n}`, tell));
      }
    }
    await Promise.all(stories);
    t.diagnostic(JSON.stringify(counts));
    for (const kind of ['none ran', 'some ran', 'two at once', 'only another command line defines Shared'])
      assert.ok(counts[kind] > 0, `no build was of the kind "${kind}"`);
  },
);
