import assert from 'node:assert/strict';
import { randomInt, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { it, type TestContext } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Action,
  ACTION_ROOT,
  type ActionResult,
  type Engine,
  filesOf,
  HOST_PATH,
  isBuildError,
  isCancelled,
  sha256,
  sortTree,
  type Task,
  type TreeEntry,
  treeFile,
} from '@formwork/core';
import { engineFor, noise, refuses, type Subject, suite } from './subject.js';

export interface ExecutorSubject extends Subject {
  /** The constraints that every action of the suite carries. */
  platform?: Action['platform'];
  /** Functions run on another machine, so the suite does not look for their processes. */
  elsewhere?: boolean;
}

/** An action in short: `files` become inputs, executable where the name ends in `.sh`. */
interface Sketch extends Partial<Action> {
  files?: Record<string, string | Uint8Array>;
}

const sh = (script: string, ...args: string[]) => ['sh', '-c', script, 'sh', ...args];

/** Registers tests of an executor whose machine has a POSIX shell and the usual tools. */
export function executeSuite(name: string, subject: ExecutorSubject): void {
  async function offer(task: Task, { files = {}, ...sketch }: Sketch) {
    const inputs: TreeEntry[] = [...(sketch.inputs ?? [])];
    for (const [path, content] of Object.entries(files)) {
      inputs.push(treeFile(path, await task.build.store.putBytes(content), path.endsWith('.sh')));
    }
    const action: Action = {
      commands: [],
      directories: ['out'],
      outputs: ['out'],
      platform: subject.platform ?? {},
      ...sketch,
      environment: { PATH: HOST_PATH, ...sketch.environment },
      inputs: sortTree(inputs),
    };
    const execution = await task.build.host.hooks.execute.promise(action, task);
    assert.ok(execution, 'the executor did not offer to run the action');
    return { action, execution };
  }

  async function execute(task: Task, sketch: Sketch, opened: string[] = []) {
    const { build } = task;
    const { action, execution } = await offer(task, sketch);
    const result: ActionResult = await execution.run(action, {
      build,
      label: 'the test action',
      signal: build.signal,
      ignoresCache: true,
      fresh: true,
      openPipe: (path) => (opened.push(path), build.store.putBytes(`content of ${path}`)),
    });
    const texts: Record<string, string> = {};
    for (const file of filesOf(result.outputs)) texts[file.path] = String(await build.store.bytes(file));
    return { ...result, texts };
  }

  const runOn = (engine: Engine, sketch: Sketch) => engine.build((task) => execute(task, sketch));
  const run = async (t: TestContext, sketch: Sketch) => runOn(await engineFor(t, subject), sketch);
  async function outputsOf(t: TestContext, sketch: Sketch) {
    const { failure, output, texts } = await run(t, sketch);
    assert.equal(failure, undefined, output);
    return texts;
  }

  suite(name, 'execute', subject, () => {
    it('collects the declared files and directories, sorted, and passes over a missing one', async (t) => {
      const script = 'mkdir -p out/d/empty; echo b >out/d/b; : >out/a; echo c >single; echo x >undeclared';
      const result = await run(t, { commands: [sh(script)], outputs: ['single', 'out', 'absent'] });
      assert.deepEqual(result.texts, { 'out/a': '', 'out/d/b': 'b\n', single: 'c\n' });
      assert.deepEqual(
        result.outputs.map(({ path }) => path),
        ['out/a', 'out/d/b', 'single'],
      );
    });

    it('lays out files, programs, links and empty directories', async (t) => {
      const script = 'cat "in/é ü.txt" in/link >out/read; test -d hollow -a -d made/deep -a ! -x in/plain';
      const texts = await outputsOf(t, {
        commands: [['./tools/run.sh'], sh(script)],
        directories: ['made/deep', 'out'],
        files: { 'in/é ü.txt': 'one ', 'in/plain': 'two', 'tools/run.sh': '#!/bin/sh\necho ran >out/ran\n' },
        inputs: [
          { type: 'link', path: 'in/link', target: 'plain' },
          { type: 'directory', path: 'hollow' },
        ],
      });
      assert.deepEqual(texts, { 'out/ran': 'ran\n', 'out/read': 'one two' });
    });

    it('passes arguments as they are', async (t) => {
      const args = ['', 'a b', `'"\\`, '$HOME', '`id`', '*', 'line\nbreak', '--help', 'ü'];
      const texts = await outputsOf(t, { commands: [sh('printf "[%s]" "$@" >out/args', ...args)] });
      assert.equal(texts['out/args'], args.map((each) => `[${each}]`).join(''));
    });

    it("gives the action's variables and none of the engine's", async (t) => {
      process.env.FORMWORK_TESTKIT_LEAK = 'leaked';
      t.after(() => delete process.env.FORMWORK_TESTKIT_LEAK);
      const texts = await outputsOf(t, {
        commands: [sh('printf "%s|" "$ODD" "${EMPTY-unset}" "${FORMWORK_TESTKIT_LEAK-unset}" >out/env')],
        environment: { ODD: `a=b 'c' $d\n`, EMPTY: '' },
      });
      assert.equal(texts['out/env'], `a=b 'c' $d\n||unset|`);
    });

    it("puts the action's absolute directory in place of ACTION_ROOT", async (t) => {
      const texts = await outputsOf(t, {
        commands: [sh('cd / && cat "$1" >"$OUT/copy"', `${ACTION_ROOT}/given`), [`${ACTION_ROOT}/own.sh`]],
        environment: { OUT: `${ACTION_ROOT}/out` },
        files: { given: 'text', 'own.sh': '#!/bin/sh\n: >out/own\n' },
      });
      assert.deepEqual(texts, { 'out/copy': 'text', 'out/own': '' });
    });

    it('runs commands in order in one directory, and stops at the first that fails', async (t) => {
      const commands = [sh('echo first; echo kept >note'), sh('cat note >&2; exit 3'), sh('echo third')];
      const { failure, output } = await run(t, { commands });
      assert.deepEqual([failure?.command, failure?.exitCode], [1, 3]);
      assert.deepEqual(output.trim().split('\n').sort(), ['first', 'kept']);
    });

    it('reports a function that is killed as failed', async (t) => {
      const { failure } = await run(t, { commands: [sh('echo half >out/file; kill -KILL $$')] });
      assert.ok(failure?.signal === 'SIGKILL' || failure?.exitCode === 137, JSON.stringify(failure));
    });

    it('names a program that does not exist', async (t) => {
      const outcome = await run(t, { commands: [['no-such-program']] }).catch((error: unknown) => error);
      if (isBuildError(outcome)) return refuses(Promise.reject(outcome), /no-such-program/);
      const { failure, output } = outcome as ActionResult;
      assert.ok(failure);
      assert.match(`${output}${failure.hint}`, /no-such-program/);
    });

    it('gives the function an empty standard input', async (t) => {
      assert.deepEqual(await outputsOf(t, { commands: [sh('cat >out/input')] }), { 'out/input': '' });
    });

    it('starts each run afresh, whatever the last did to its inputs', async (t) => {
      const engine = await engineFor(t, subject);
      const files = { given: 'original' };
      await runOn(engine, { files, commands: [sh('chmod u+w given; echo edited >given; : >left; true')] });
      const { texts } = await runOn(engine, {
        files,
        commands: [sh('cp given out; test -e left || : >out/ok')],
      });
      assert.deepEqual(texts, { 'out/given': 'original', 'out/ok': '' });
    });

    it('carries large files in and out, and much printed text', async (t) => {
      const big = noise(5 * 2 ** 20 + 1);
      const script = 'cat big big >out/twice; yes 123456789 | head -n 20000; echo end';
      const { outputs, output } = await run(t, { files: { big }, commands: [sh(script)] });
      const twice = { sha256: sha256(Buffer.concat([big, big])), size: big.length * 2 };
      assert.deepEqual(outputs, [treeFile('out/twice', twice)]);
      assert.match(output, /123456789\nend\n/);
    });

    it('reads through a link that stays inside, and refuses one that leads outside', async (t) => {
      const inside = [sh('echo real >real; ln -s ../real out/link')];
      assert.deepEqual(await outputsOf(t, { commands: inside }), { 'out/link': 'real\n' });
      const outside = run(t, { commands: [sh('ln -s /bin/sh out/link')] });
      if (!(await outside.catch(() => undefined))?.failure) await refuses(outside, /out\/link/);
    });

    it("keeps a verbatim action's executable bits, links and empty directories", async (t) => {
      const script = `cd out; mkdir -p bin d/empty; : >bin/text; : >run; chmod +x run; ln -s loop loop
        ln -s /bin/sh away; ln -s ../../gone d/dangling; ln -s bin to-bin; ln -s "$1/out/run" d/own`;
      const { failure, output, outputs } = await run(t, {
        commands: [sh(script, ACTION_ROOT)],
        verbatim: true,
      });
      assert.equal(failure, undefined, output);
      const empty = { sha256: sha256(''), size: 0 };
      const link = (path: string, target: string) => ({ type: 'link', path, target });
      assert.deepEqual(outputs, [
        link('out/away', '/bin/sh'),
        treeFile('out/bin/text', empty),
        link('out/d/dangling', '../../gone'),
        { type: 'directory', path: 'out/d/empty' },
        link('out/d/own', '../run'),
        link('out/loop', 'loop'),
        treeFile('out/run', empty, true),
        link('out/to-bin', 'bin'),
      ]);
    });

    it('gives no input a later time than another', async (t) => {
      const files = { 'a/first': '', 'b/large': noise(2 ** 21), 'z/last': '' };
      const script = 'for f in a/* b/* z/* a z; do find a b z -newer $f; done >out/newer';
      assert.deepEqual(await outputsOf(t, { files, commands: [sh(script)] }), { 'out/newer': '' });
    });

    it('keeps actions that run at once apart', async (t) => {
      const names = ['a', 'b', 'c', 'd', 'e', 'f'];
      const sketch = (name: string) => ({ files: { name }, commands: [sh('cp name out')] });
      const engine = await engineFor(t, subject);
      const results = await engine.build((task) => Promise.all(names.map((n) => execute(task, sketch(n)))));
      assert.deepEqual(
        results.map(({ texts }) => texts['out/name']),
        names,
      );
    });

    it('runs an action again when told to ignore its cache', async (t) => {
      const engine = await engineFor(t, subject);
      const sketch = { commands: [sh('od -An -N16 -tx1 /dev/urandom >out/random', randomUUID())] };
      assert.notDeepEqual((await runOn(engine, sketch)).texts, (await runOn(engine, sketch)).texts);
    });

    it('has the same identity in another checkout', async (t) => {
      const identify = async () => {
        const engine = await engineFor(t, subject);
        const { execution } = await engine.build((task) => offer(task, { commands: [sh('true')] }));
        return JSON.stringify([execution.executor, execution.identity]);
      };
      assert.equal(await identify(), await identify());
    });

    it('builds only the pipes that are opened', async (t) => {
      const sketch = { pipes: ['p/used', 'p/unused'], directories: ['out', 'p'] };
      const engine = await engineFor(t, subject);
      await engine.build(async (task) => {
        const commands = [sh('cat p/used >out/read')];
        if (!(await offer(task, { ...sketch, commands })).execution.pipes) return t.skip('serves no pipes');
        const opened: string[] = [];
        const { texts } = await execute(task, { ...sketch, commands }, opened);
        assert.deepEqual([texts, opened], [{ 'out/read': 'content of p/used' }, ['p/used']]);
      });
    });

    it('stops on an interrupt, and leaves no process or file', { timeout: 120_000 }, async (t) => {
      const engine = await engineFor(t, subject);
      const seconds = `600.${randomInt(1e9)}`;
      const visible = !subject.elsewhere && process.platform === 'linux';
      const interrupt = new AbortController();
      const commands = [sh('trap "" INT TERM; sh -c "sleep $1; :" & wait', seconds)];
      const building = engine.build((task) => execute(task, { commands }), { signal: interrupt.signal });
      const ended = assert.rejects(building, isCancelled);
      await Promise.race([ended, visible ? until(t, () => sleeping(seconds)) : sleep(1000)]);
      interrupt.abort();
      await ended;
      if (visible) await until(t, () => !sleeping(seconds));
      assert.deepEqual(entries(join(engine.settings.directories.cache, 'scratch')), []);
    });
  });
}

async function until({ signal }: TestContext, condition: () => boolean): Promise<void> {
  while (!condition()) await sleep(25, undefined, { signal });
}

function sleeping(seconds: string): boolean {
  return entries('/proc').some((pid) => {
    try {
      return /^\d+$/.test(pid) && readFileSync(`/proc/${pid}/cmdline`, 'utf8') === `sleep\0${seconds}\0`;
    } catch {
      return false;
    }
  });
}

function entries(directory: string): string[] {
  try {
    return readdirSync(directory);
  } catch {
    return [];
  }
}
