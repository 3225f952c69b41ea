import { Rig } from '../rig.js';

/** A project with this formwork.lua and these other files. */
export class Project extends Rig {
  constructor(t, lua, files = {}, options = {}) {
    super(t, options);
    this.write({ 'formwork.lua': lua, ...files });
  }

  lua(text) {
    return this.write({ 'formwork.lua': text });
  }

  /** Runs a command that must succeed, and returns the sorted labels of the steps that ran. */
  async ran(args = 'build', options) {
    const { events } = await this.build(args, options);
    return events.flatMap(({ type, label }) => (type === 'action-start' ? label : [])).sort();
  }
}

/** A command whose result is the sorted paths in its copy of the project. */
export const lister = (name, fields) =>
  `command { name = "${name}", ${fields}, script = [[cd "$OUT/../project"; find . ! -type d | cut -c3- | LC_ALL=C sort >"$OUT/list"]] }`;

/** A command whose result is a program that runs `script`. */
export const program = (name, script, more = '') =>
  `command { name = "${name}", ${more} script = [=[mkdir "$OUT/bin"; printf '#!/bin/sh\\n%s\\n' '${script}' >"$OUT/bin/${name}"; chmod +x "$OUT/bin/${name}"]=] }`;
