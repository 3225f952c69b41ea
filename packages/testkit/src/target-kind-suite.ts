import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it, type TestContext } from 'node:test';
import { type BuildEvent, type BuildOptions, type JsonObject, type Task, treeDigest } from '@formwork/core';
import {
  commandKind,
  type Configuration,
  DeclaredTargets,
  declareTarget,
  type Dependency,
  joinPath,
  runStep,
  scriptStep,
  type TargetKind,
  targetTokens,
} from '@formwork/target-kit';
import { memoryStore, MemoryTier } from './memory-store.js';
import { engineFor, inBuild, refuses, type Subject, writeFiles } from './subject.js';

type Files = Readonly<Record<string, string | Uint8Array>>;

/** Its `plugins` must include an executor, such as exec-local, if the kind has steps. */
export interface TargetKindSubject extends Subject {
  /** The kind's name, such as `c.program`. */
  kind: string;
  /** A target that builds, as its Lua table would be. */
  target: JsonObject;
  /** The files that it needs, with paths from its directory. */
  files: Files;
  /** Other content for some of `files`, with which the result is another. */
  edit: Files;
  /** Other content with which the build, or for a test its run, must fail. */
  broken?: Files;
}

/** A project with the subject's one target, in a store that other checkouts may share. */
async function checkout(t: TestContext, subject: TargetKindSubject, tier = new MemoryTier(), directory = '') {
  const engine = await engineFor(t, subject, [memoryStore(tier)]);
  const { projectDirectory, platform } = engine.settings;
  const kinds = [commandKind as TargetKind<never>, ...engine.host.all(targetTokens.kind)];
  const kind = kinds.findLast(({ name }) => name === subject.kind) as unknown as TargetKind | undefined;
  assert.ok(kind, `no plugin provides the kind ${subject.kind}`);
  const write = (files: Files) => writeFiles(join(projectDirectory, directory), files);
  write(subject.files);

  const declared = new DeclaredTargets('testkit-target', kinds);
  const configuration: Configuration = { mode: 'debug', abi: platform.abi };
  const project = { name: 'suite', version: '1.0.0' };
  async function build<T>(ask: (target: Dependency, task: Task) => Promise<T>, options?: BuildOptions) {
    const events: BuildEvent[] = [];
    const stop = engine.on((event) => events.push(event));
    const targets = [declareTarget(kind!, subject.target, directory, [])];
    const work = (task: Task) => ask(declared.last(task, { project, targets }, configuration), task);
    const value = await (options ? engine.build(work, options) : inBuild(engine, work)).finally(stop);
    const steps = events.filter((event) => event.type === 'action-start');
    return { value, steps, sources: events.find((event) => event.type === 'build-end')!.sources() };
  }
  const result = (options: BuildOptions = {}) =>
    build(async (target, task) => {
      const built = await target.result();
      if (built.test) await runStep(task, scriptStep(task, 'test', target.label, built.test));
      return built;
    }, options);
  return { kind, tier, write, build, result, root: projectDirectory };
}

/** Registers tests of a kind of target. */
export function targetKindSuite(name: string, subject: TargetKindSubject): void {
  void describe(`${name} as a kind of target`, { skip: subject.skip ?? false }, () => {
    it('describes itself and each of its fields', async (t) => {
      const { kind } = await checkout(t, subject);
      assert.match(kind.name, /^[a-z_]\w*(?:\.[a-z_]\w*)?$/i);
      assert.match(kind.summary, /\w/);
      for (const [field, { description }] of Object.entries(kind.fields)) {
        assert.match(description, /\w/, `${field} has no description`);
        assert.ok(!['name', 'install'].includes(field), `every kind has ${field} already`);
      }
    });

    it('gives a result that is plain data, within the paths that it claims', async (t) => {
      const { value } = await (await checkout(t, subject)).result();
      assert.deepEqual(JSON.parse(JSON.stringify(value)), value);
      assert.ok(value.files.length > 0 || value.test, 'it makes nothing');
      assert.ok(!value.program || value.files.some(({ path }) => path === value.program));
    });

    it('names its steps in a few words, and says which target they are for', async (t) => {
      for (const { label, target } of (await (await checkout(t, subject)).result()).steps) {
        assert.equal(target?.label, subject.target.name, `the step ${label} does not go through runStep`);
        assert.ok(label.length <= 70 && !label.includes('@'), `the step ${label} is hard to read`);
      }
    });

    it('writes nothing in the project', async (t) => {
      const { result, root } = await checkout(t, subject);
      const listing = () => readdirSync(root, { recursive: true }).sort();
      const before = listing();
      await result();
      assert.deepEqual(listing(), before);
    });

    it('runs nothing in a second checkout, and gives the same result there', async (t) => {
      const first = await checkout(t, subject);
      const { value } = await first.result();
      const second = await (await checkout(t, subject, first.tier)).result();
      assert.deepEqual(
        second.steps.map(({ label }) => label),
        [],
      );
      assert.deepEqual(second.value, value);
    });

    it('gives the same bytes when its steps run again elsewhere', async (t) => {
      const [first, second] = [await checkout(t, subject), await checkout(t, subject)];
      assert.deepEqual((await second.result({ ignoreCache: true })).value, (await first.result()).value);
    });

    it('reads its sources through the task, and follows an edit and its undoing', async (t) => {
      const { result, write, root } = await checkout(t, subject);
      const before = await result();
      const unseen = Object.keys(subject.edit).filter(
        (path) => !before.sources.files.includes(join(root, path)),
      );
      assert.deepEqual(unseen, []);
      write(subject.edit);
      assert.notDeepEqual((await result()).value, before.value);
      write(subject.files);
      const after = await result();
      assert.deepEqual([after.value, after.steps], [before.value, []]);
    });

    it('works in a subdirectory whose name has a space', async (t) => {
      const directory = joinPath('some', 'sub dir');
      const { value } = await (await checkout(t, subject, undefined, directory)).result();
      for (const { path } of value.files) assert.ok(path.startsWith(`${directory}/`), path);
    });

    it('installs the same files each time, none of them outside the prefix', async (t) => {
      const { build, kind } = await checkout(t, subject);
      if (kind.role === 'test') return t.skip('is a test');
      const install = async () => (await build((target) => target.installed())).value;
      const tree = await install();
      assert.ok(tree.length > 0, 'it installs nothing');
      for (const { path } of tree) assert.doesNotMatch(path, /^\/|(?:^|\/)\.\.?(?:\/|$)/);
      assert.equal(treeDigest(await install()), treeDigest(tree));
    });

    it('fails with an error of its own, and keeps no failure', async (t) => {
      if (!subject.broken) return t.skip('has no `broken`');
      const { result, write } = await checkout(t, subject);
      write(subject.broken);
      await refuses(result());
      await refuses(result());
      write(subject.files);
      await result();
    });
  });
}
