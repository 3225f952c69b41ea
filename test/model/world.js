// A random project, and what it must build to. The expectations are worked out here, without the engine.
import fs from 'node:fs';
import { dirname } from 'node:path';
import { get, id, source, writeBackdated } from '../faults/project.js';
import { shellForm } from '../rig.js';

const files = ['s0', 's1', 's2', 'large'];
const directories = ['d0', 'd1'];
const members = ['m0', 'm1', 'sub/m2'];
export const valuesFiles = [
  'values.jsonc',
  'b.values.json',
  'etc/dk/v/c.values.jsonc',
  'etc/dk/v/x/d.values.jsonc',
];
export const toolDirectories = ['tools0', 'tools1'];
/** Over a mebibyte, a file's digest is cached by its stamp. */
const padding = '.'.repeat(1 << 20);

// Shell built-ins only, which keeps a function to one process. Each input adds its first lines to $all.
const prelude = `take() { for f in "$1" "$1"/* "$1"/*/*; do if [ -f "$f" ]; then read -r line <"$f"; all="$all$line,"; fi; done; }; all=`;
const lines = (tree) => {
  const depth = (path) => path.split('/').length;
  const paths = Object.keys(tree).sort((a, b) => depth(a) - depth(b) || (a < b ? -1 : 1));
  return paths.map((path) => tree[path].split('\n', 1)[0]);
};

export class World {
  /** The project's files, other than values files. */
  contents = new Map();
  /** What each asset held when it was last pinned. */
  pins = new Map();
  /** The paths in the bundle `Set`. */
  set = ['m0', 'sub/m2'];
  bundleFiles = { Sources: valuesFiles[0], Set: valuesFiles[1] };
  search = [...toolDirectories];
  /** Text that makes a values file wrong. */
  flaw = undefined;
  comment = 0;

  constructor(rig, random) {
    Object.assign(this, { rig, random, hostPath: rig.env.PATH });
    for (const path of [...files, ...members, 'd0/a', 'd0/in/b', 'd1/a']) this.write(path);
    this.writeTool('tools1', 0);
    this.setSearch();
    this.forms = [];
    for (let n = 3 + random.below(5); n > 0; n--) this.forms.push(this.randomForm(this.forms.length));
    this.writeValues();
  }

  /** Few contents, all of one length and time, so that edits keep both and often return to an earlier state. */
  write(path, text = this.random.chance(0.03) ? 'bad' : `v0${this.random.below(4)}`) {
    const content = `${text}\n${path === 'large' ? padding : ''}`;
    this.contents.set(path, content);
    const file = this.rig.path(path);
    fs.mkdirSync(dirname(file), { recursive: true });
    if (this.random.chance(0.7)) return writeBackdated(file, content);
    fs.writeFileSync(this.rig.path('../saving'), content);
    fs.renameSync(this.rig.path('../saving'), file);
  }

  remove(path) {
    this.contents.delete(path);
    this.rig.remove(path);
  }

  writeTool(directory, version) {
    this.write(`${directory}/tool`, `#!/bin/sh\nversion=t${version}; script=$2; shift 3; eval "$script"`);
    fs.chmodSync(this.rig.path(directory, 'tool'), 0o755);
  }

  setSearch() {
    this.rig.env.PATH = [...this.search.map((each) => this.rig.path(each)), this.hostPath].join(':');
  }

  randomInput(index) {
    const { random } = this;
    const from =
      index > 0 && random.chance(0.65) ? 'object' : random.pick(['file', 'file', 'directory', 'bundle']);
    const form = index - 1 - random.below(Math.min(index, 3));
    const what = { object: form, file: random.pick(files), directory: random.pick(directories) }[from];
    const whole = from !== 'file' && (from !== 'object' || random.chance(0.3));
    const how = random.pick(
      whole || what === 'large' ? ['precommand', 'subshell'] : ['precommand', 'subshell', 'capture'],
    );
    return { from, what, whole, how, member: how === 'capture' ? 'short' : random.pick(['out', 'short']) };
  }

  randomForm(index) {
    const { random } = this;
    return {
      file: random.pick(valuesFiles),
      salt: random.below(3),
      inputs: Array.from({ length: 1 + random.below(3) }, () => this.randomInput(index)),
      // `measure` keeps little of its inputs, so that a rebuild often stops at it.
      kind: random.pick(['join', 'join', 'measure']),
      extra: random.pick(['', '', 'x', 'x/y', 'bin/z']),
      tool: random.chance(0.3),
      // A variable that no shell can name makes the function start without the launcher.
      direct: random.chance(0.15),
      variable: random.chance(0.2),
    };
  }

  /** The form as a values file has it. */
  written(form, index) {
    const [precommands, words, steps] = [[], [], [prelude]];
    form.inputs.forEach(({ from, what, whole, how, member }, n) => {
      const place = { precommand: `in${n}`, subshell: whole ? ':' : ':file' }[how];
      const to = place ? `${whole ? '-d' : '-f'} ${place}` : '';
      const command =
        from === 'object'
          ? get(`F${what}`, whole ? to : `-m ${member} ${to}`)
          : from === 'bundle'
            ? `get-bundle ${id('Set')} ${to}`
            : source(what, to);
      if (how === 'precommand') precommands.push(command);
      else words.push(`$(${command})`);
      if (how === 'capture') steps.push(`all="$all\${${words.length}%?},"`);
      else steps.push(`take ${how === 'precommand' ? place : `$${words.length}`}`);
    });
    steps.push('case $all in *bad*) echo half >$OUT/out; exit 1;; esac');
    steps.push(`all="${form.salt}$version${form.variable ? '$PASSED' : ''}($all)"`);
    if (form.kind === 'measure') steps.push('all=$((${#all} % 2))');
    steps.push('echo "$all" >$OUT/out', 'echo $((${#all} % 3)) >$OUT/short');
    if (form.extra.includes('/')) steps.push(`mkdir $OUT/${dirname(form.extra)}`);
    if (form.extra) steps.push(`echo extra >$OUT/${form.extra}`);

    const paths = ['out', 'short', form.extra].filter(Boolean);
    const written = shellForm(id(`F${index}`), steps.join('; '), { precommands, paths });
    written.function.args.push('sh', ...words);
    if (form.tool) written.function.args[0] = 'tool';
    if (form.direct) written.function.envmods.push('+not.for.shells=1');
    return written;
  }

  /** Rewrites the values files that differ, keeping the pins that --autofix has put there. */
  writeValues() {
    const { rig } = this;
    const before = Object.fromEntries(
      valuesFiles.map((file) => [file, rig.exists(file) ? rig.read(file) : '']),
    );
    const pinned = Object.values(before)
      .flatMap((text) => (text ? JSON.parse(text.slice(text.indexOf('\n'))).bundles : []))
      .flatMap(({ assets }) => assets);
    const asset = (path) =>
      pinned.find((each) => each.path === path) ?? { path, size: 0, checksum: { sha256: 'fill-me-in' } };
    const bundles = Object.entries({ Sources: [...files, ...directories], Set: this.set });
    for (const file of valuesFiles) {
      const values = {
        schema_version: { major: 1, minor: 0 },
        bundles: bundles
          .filter(([name]) => this.bundleFiles[name] === file)
          .map(([name, paths]) => ({ ...rig.bundle(id(name), []), assets: paths.map(asset) })),
        forms: this.forms.flatMap((form, index) => (form.file === file ? [this.written(form, index)] : [])),
      };
      const flaw = this.flaw?.file === file ? this.flaw.text : '';
      const text = `// ${this.comment}\n{${flaw}${JSON.stringify(values, null, 1).slice(1)}`;
      if (values.bundles.length + values.forms.length === 0 && !flaw) rig.remove(file);
      else if (text !== before[file]) {
        fs.mkdirSync(dirname(rig.path(file)), { recursive: true });
        writeBackdated(rig.path(file), text);
      }
    }
  }

  under(directory) {
    const inside = [...this.contents].filter(([path]) => path.startsWith(`${directory}/`)).sort();
    return Object.fromEntries(inside.map(([path, content]) => [path.slice(directory.length + 1), content]));
  }

  /** Notes that --autofix has pinned the asset as it is now. */
  pin(path) {
    this.pins.set(path, this.stateOf(path));
  }

  stateOf(path) {
    return this.contents.get(path) ?? JSON.stringify(this.under(path));
  }

  /**
   * What a clean build of form `target`, or of the bundle `Set`, gives: `tree` is undefined if it fails.
   * `actions` has each function that it could run, by id, with a signature of all that the function is given.
   */
  expect(target, { autofix, passed }) {
    const actions = new Map();
    const asset = (path) => {
      if (!autofix && this.pins.get(path) !== this.stateOf(path)) return undefined;
      return directories.includes(path) ? this.under(path) : { '': this.contents.get(path) };
    };
    const bundle = () => {
      const found = this.set.toSorted().map((path) => [path, asset(path)?.['']]);
      return found.every(([, content]) => content) ? Object.fromEntries(found) : undefined;
    };
    const input = ({ from, what, whole, member }) => {
      if (from !== 'object') return from === 'bundle' ? bundle() : asset(what);
      const tree = object(what);
      return whole ? tree : tree && { '': tree[member] };
    };
    const object = (index) => {
      if (actions.has(id(`F${index}`))) return actions.get(id(`F${index}`)).tree;
      const { file: _, inputs, ...form } = this.forms[index];
      const given = inputs.map(input);
      if (given.includes(undefined)) return undefined;
      // The same bytes in another directory are another program.
      const home = form.tool && this.search.find((each) => this.contents.has(`${each}/tool`));
      const tool = home && `${home} ${this.contents.get(`${home}/tool`)}`;
      const read = given
        .flatMap(lines)
        .map((line) => `${line},`)
        .join('');
      let all = `${form.salt}${tool ? /version=(\w+)/.exec(tool)[1] : ''}${(form.variable && passed) || ''}(${read})`;
      if (form.kind === 'measure') all = String(all.length % 2);
      const made = {
        out: `${all}\n`,
        short: `${all.length % 3}\n`,
        ...(form.extra && { [form.extra]: 'extra\n' }),
      };
      const tree = read.includes('bad') ? undefined : made;
      const signature = JSON.stringify([form, tool, passed, inputs.map(({ how }) => how), given]).replaceAll(
        padding,
        '...',
      );
      actions.set(id(`F${index}`), { signature, tree });
      return tree;
    };
    return { tree: this.flaw ? undefined : target === 'Set' ? bundle() : object(target), actions };
  }
}

export const commandFor = ({ target, to }) =>
  target === 'Set' ? `get-bundle ${id('Set')} ${to}` : get(`F${target}`, to);
export { directories, files, members };
