// One seeded run of edits and builds through the executable, checked at every build against oracle.js.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { filesUnder, tick } from '../../faults/project.js';
import { Rig } from '../../rig.js';
import { Random } from '../random.js';
import { editsFor, mend } from './edits.js';
import { Files } from './files.js';
import { expect } from './oracle.js';
import { randomRequests, withoutPost, wordsOf } from './requests.js';
import { initialState } from './state.js';

/** Mostly none: the ones that show more may also switch reuse off. */
const flags = [...Array(12).fill([]), ['-j', '1'], ['--keep-going'], ['--keep-going'], ['--explain'], ['-v']];

/** Any of these may be met first. */
const failures =
  /exited with code 1|unknown field|broken\.values\.lua|the rule refuses|nothing is posted|no form is named|defined twice/;

export class Story {
  /** The records of the functions that have ever run. */
  ran = new Set();
  /** Those whose results the store is sure to have. */
  stored = new Set();
  history = [];
  log = [];

  /** `count` is told of each kind of build, so that the test can tell that all of them happened. */
  constructor(t, seed, { plugin, autofix, count = () => {}, start = initialState }) {
    const [rig, random] = [new Rig(t), new Random(seed)];
    Object.assign(this, { seed, rig, random, autofix, count });
    this.state = start(random, { plugin });
    this.requests = randomRequests(random, this.state);
    this.request = this.requests[0];
    this.files = new Files(rig, random, { autofix });
    fs.mkdirSync(rig.path('../records'));
    this.update();
  }

  wander(steps) {
    return this.tell(async () => {
      for (let step = 0; step < steps; step++) await this.step();
    });
  }

  /** Makes each edit alone. The requests take turns at being the first to meet it. */
  tour(edits, requests) {
    return this.tell(async () => {
      for (const edit of [() => 'start', ...edits]) {
        this.apply(edit);
        await tick();
        for (const request of requests) this.checkRuns([await this.build(request, [])]);
        requests = [...requests.slice(1), requests[0]];
      }
    });
  }

  apply(edit) {
    this.log.push(edit(this));
    this.update();
  }

  /** Adds to a failure what led up to it. */
  async tell(story) {
    try {
      await story();
    } catch (error) {
      // FORMWORK_KEEP=DIR keeps the project and its store, to look into.
      if (process.env.FORMWORK_KEEP)
        fs.cpSync(this.rig.root, `${process.env.FORMWORK_KEEP}/${this.seed}`, { recursive: true });
      const context = `seed ${this.seed}, with ${JSON.stringify(this.state)}, after:\n${this.log.slice(-20).join('\n')}`;
      throw new Error(`${context}\n${error.message}`, { cause: error });
    }
  }

  update() {
    this.files.update(this.state);
    this.history.push(structuredClone(this.state));
  }

  edit() {
    const { random } = this;
    mend(this);
    for (let n = random.pick([0, 0, 1, 1, 1, 1, 2, 3]); n > 0; n--) {
      const edit = random.pick(editsFor(this.state));
      this.log.push(`${edit.name} ${edit(this)}`);
    }
    this.update();
  }

  async step() {
    const { random } = this;
    this.edit();
    if (random.chance(0.04)) await this.collect();
    if (random.chance(0.55)) this.request = random.pick(this.requests);
    const requests = [random.chance(0.3) ? withoutPost(this.request, this.state) : this.request];
    const other = random.pick(this.requests);
    // Two builds that both fix a values file would be another test.
    if (random.chance(0.1) && other.destination !== this.request.destination && !this.autofix)
      requests.push(other);
    // Without the wait, the build follows the edit within one tick of the clock.
    if (random.chance(0.9)) await tick();
    const builds = await Promise.all(requests.map((request) => this.build(request)));
    this.checkRuns(builds);
  }

  async collect() {
    const size = this.random.pick(['0', '1GB', '1GB']);
    this.log.push(`gc ${size}`);
    await this.rig.ok(`gc --max-size ${size}`);
    if (size === '0') this.stored.clear();
  }

  async build(request, given = this.random.pick(flags)) {
    const { rig, state } = this;
    const options = [...given, ...(this.autofix ? ['-a'] : [])];
    const expected = expect(state, request);
    const { code, stdout, stderr } = await rig.run([
      ...options,
      ...wordsOf(request, state, this.files.script),
    ]);
    this.log.push(`build ${options.join(' ')} ${JSON.stringify(request)}: exit ${code}`);

    assert.doesNotMatch(stderr, /This is a fault in/);
    assert.equal(code, expected.failure ? 1 : 0, `expected ${expected.failure ?? 'success'}\n${stderr}`);
    if (expected.failure) {
      assert.match(stderr, failures);
      this.count(expected.failure);
      return expected;
    }
    const { out, short } = expected.result;
    if (request.rule === 'Show') assert.equal(stdout, `shown ${short}\n`);
    else assert.deepEqual(rig.tree(request.destination), { out: `${out}\n`, short });
    this.count(request.rule ?? 'no rule');
    return expected;
  }

  takeRecords() {
    return filesUnder(this.rig.path('../records')).flatMap((file) => {
      const record = fs.readFileSync(file, 'utf8');
      fs.rmSync(file);
      // A function that was stopped may have left half.
      return record.endsWith('\n') ? [record.trimEnd()] : [];
    });
  }

  /** A build that fails may run whatever it meets before it stops, but nothing that is stored. */
  checkRuns(builds) {
    const records = this.takeRecords();
    const needed = new Set(builds.flatMap((each) => [...(each.records ?? [])]));
    const succeeded = builds.every(({ failure }) => !failure);
    this.log.push(`  ran ${records.map((record) => record.split('(')[0]).join(' ')}`);
    if (builds.length === 1) assert.deepEqual(records, [...new Set(records)], 'a function ran twice');
    for (const record of records) {
      assert.ok(!this.stored.has(record), `${record} ran, but its result was in the store`);
      assert.ok(!succeeded || needed.has(record), `${record} ran, but is not needed`);
      this.ran.add(record);
    }
    for (const record of needed) {
      assert.ok(this.ran.has(record), `${record} has never run`);
      this.stored.add(record);
    }
    if (builds.length > 1) this.count('two at once');
    if (succeeded)
      this.count(records.length === 0 ? 'none ran' : records.length < needed.size ? 'some ran' : 'all ran');
  }
}
