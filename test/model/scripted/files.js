// Writes a state out as a project, touching only the files that differ from the last time.
import fs from 'node:fs';
import { dirname } from 'node:path';
import { get, id, source, writeBackdated } from '../../faults/project.js';
import { sha256, shellForm } from '../../rig.js';
import { script } from './function.js';
import * as lua from './lua.js';
import { pluginFiles } from './plugin.js';
import { valuesFiles } from './state.js';

export const commented = [
  ...valuesFiles,
  'values.lua',
  'rules.values.lua',
  'lib.values.lua',
  'ui.values.lua',
];

/** The command by which others get form `index`. */
export function commandFor({ forms }, index, to) {
  return forms[index].home === 'posted'
    ? `post-object ${id('Rules.Make')} ${to} name=F${index}`
    : get(`F${index}`, to);
}

function description(state, index) {
  const { inputs, salt, kind, worded, probe } = state.forms[index];
  const command = (input, n) => {
    if (typeof input === 'number') return commandFor(state, input, `-m out -f in${n}`);
    return input === 'Shared' ? get(input, `-m out -f in${n}`) : source(input, `-f in${n}`);
  };
  return {
    name: `F${index}`,
    salt: `s${salt}`,
    kind,
    worded,
    inputs: inputs.map(command),
    probe: probe === null ? undefined : `$(${commandFor(state, probe, '-m short')})`,
  };
}

export class Files {
  written = new Map();
  linked = null;

  /** With `autofix`, pinning the sources is left to Formwork. */
  constructor(rig, random, { autofix }) {
    Object.assign(this, { rig, random, autofix, script: script(rig.path('../records')) });
  }

  form({ name, kind, inputs }, word) {
    const form = shellForm(id(name), this.script, { precommands: inputs, paths: ['out', 'short'] });
    form.function.args[1] = '-ec';
    form.function.envmods.push(`+NAME=${name}`, `+WORD=${word}`, `+KIND=${kind}`);
    return form;
  }

  /** The forms that are defined at `home`. */
  described(state, home) {
    const lost = state.fault?.kind === 'lost' ? state.fault.index : undefined;
    return state.forms.flatMap((form, index) =>
      form.home === home && index !== lost ? [description(state, index)] : [],
    );
  }

  values(state, file) {
    const forms = this.described(state, file).map((each) => this.form(each, each.salt));
    if (state.sharedFile === file)
      forms.push(this.form({ name: 'Shared', kind: 'join', inputs: [source('s0', '-f in0')] }, 'written'));
    const assets = Object.entries(state.sources).map(([path, line]) => ({
      origin: 'project',
      path,
      size: this.autofix ? 0 : line.length + 1,
      checksum: { sha256: this.autofix ? 'fill-me-in' : sha256(`${line}\n`) },
    }));
    const bundles = state.sourcesFile === file ? [{ ...this.rig.bundle(id('Sources'), []), assets }] : [];
    const flaw = state.fault?.kind === 'values' && state.fault.file === file ? { form: [] } : undefined;
    if (forms.length + bundles.length === 0 && !flaw) return undefined;
    return JSON.stringify({ schema_version: { major: 1, minor: 0 }, bundles, forms, ...flaw }, null, 1);
  }

  listed(state) {
    const forms = this.described(state, 'plugin').map((each) =>
      this.form(each, each.salt + (each.worded ? 'WORDS' : '')),
    );
    if (state.shadowed !== null && !['plugin', 'posted', 'use'].includes(state.forms[state.shadowed].home))
      forms.push(this.form(description(state, state.shadowed), 'shadow'));
    return JSON.stringify(Object.fromEntries(forms.map((form) => [form.id, form])));
  }

  /** `{ path: text }`, where a file that must not exist is undefined. */
  render(state) {
    const lines = { ...state.sources, ...state.notes, ...(state.setting && { setting: state.setting }) };
    const used = this.described(state, 'use');
    const posted = this.described(state, 'posted').map((each) => [each.name, each]);
    const files = {
      ...Object.fromEntries(Object.entries(lines).map(([path, line]) => [path, `${line}\n`])),
      ...Object.fromEntries(valuesFiles.map((file) => [file, this.values(state, file)])),
      'values.lua': used.length > 0 ? lua.uses(used) : undefined,
      'rules.values.lua': lua.rules(state),
      'posted.values.lua': lua.posted(Object.fromEntries(posted)),
      'lib.values.lua': lua.lib(state, this.script),
      'etc/dk/v/deep.values.lua': lua.deep(state),
      'ui.values.lua': lua.ui(state),
      'broken.values.lua': state.fault?.kind === 'script' ? 'local = 1' : undefined,
      ...(state.plugin && { ...pluginFiles(state), 'forms.json': this.listed(state) }),
    };
    for (const [file, count] of Object.entries(state.comments)) {
      files[file] &&=
        `${file.endsWith('.lua') ? '--' : '//'} ${count}\n`.repeat(1 + (count % 2)) + files[file];
    }
    return files;
  }

  update(state) {
    const files = this.render(state);
    for (const path of this.written.keys()) {
      if (files[path] !== undefined) continue;
      this.remove(path);
    }
    for (const [path, text] of Object.entries(files)) {
      if (text !== undefined && text !== this.written.get(path)) this.write(path, text);
    }
    if (state.linked !== this.linked) this.link(state.linked);
    this.rig.env.PLUGIN_WORD = `w${state.pluginWords.variable}`;
  }

  /** With the directories that it leaves empty, as git does. */
  remove(path) {
    this.written.delete(path);
    this.rig.remove(path);
    if (fs.readdirSync(this.rig.path(dirname(path))).length === 0) this.remove(dirname(path));
  }

  link(source) {
    this.linked = source;
    this.rig.remove('notes/l.txt');
    if (source) fs.symlinkSync(`../${source}`, this.rig.path('notes/l.txt'));
  }

  /** In place and with an old time, or as an editor saves. */
  write(path, text) {
    const { rig } = this;
    this.written.set(path, text);
    fs.mkdirSync(dirname(rig.path(path)), { recursive: true });
    if (this.random.chance(0.6)) return writeBackdated(rig.path(path), text);
    fs.writeFileSync(rig.path('../saving'), text);
    fs.renameSync(rig.path('../saving'), rig.path(path));
  }
}
