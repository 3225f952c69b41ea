import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BuildError, didYouMean, type Location, type Task, tokens } from '@formwork/core';
import { assetUrl } from '../assets.js';
import type { Lua } from '../runtime/lua.js';
import type { Modules } from '../runtime/session.js';
import { ruleId, type Scan, scanScript, scanStandard } from './scan.js';
import { lineMatching, readSource, type Source } from '../runtime/source.js';

export const scriptName = /(?:^|\.)values\.lua$/;

export interface Script {
  source: Source;
  scan: Scan;
}

/** A module may have a free rule and a UI rule of one name. */
export interface Rule {
  id: string;
  name: string;
  source: Source;
  free: boolean;
  interactive: boolean;
}

export function locateRule({ source, name }: Rule): Location {
  return lineMatching(source, new RegExp(`rules\\.${name}\\b`));
}

/** The scripts in the include directories, and the standard ones, after the first phase. */
export class Scripts implements Modules {
  readonly modules = new Map<string, Script>();
  readonly rules = new Map<string, Rule>();
  /** The project's scripts that require a module, and so may call `Rule.use`. */
  readonly users: Source[] = [];

  static read(parent: Task, lua: Lua): Promise<Scripts> {
    return parent.need({ key: 'scripts' }, async (task) => {
      const { host, settings } = task.build;
      const scripts = new Scripts();
      for (const { file } of await host.get(tokens.valuesFiles).find(task, scriptName)) {
        const source = readSource(task, file);
        const scan = await scanScript(task, lua, source);
        scripts.add({ source, scan });
        if (scan.requires.length > 0 || /[.:]\s*at\s*[('"]/.test(source.text)) scripts.users.push(source);
      }
      const directory = fileURLToPath(assetUrl('standard'));
      for (const name of (settings.defaultSystemIncludes && task.list(directory, /\.lua$/)) || []) {
        const source = readSource(task, join(directory, name), name);
        const scan = scanStandard(source);
        // A project may carry its own copy.
        if (!scripts.modules.has(scan.id!)) scripts.add({ source, scan });
      }
      return scripts;
    });
  }

  private add(script: Script): void {
    const { source, scan } = script;
    if (scan.id === undefined) return;
    const other = this.modules.get(scan.id)?.source;
    if (other?.text === source.text) return;
    if (other) {
      throw new BuildError({
        message: `the module ${scan.id} is defined twice, with different content`,
        location: lineMatching(source, /\bid\s*=/),
        related: [{ message: 'the other definition', location: lineMatching(other, /\bid\s*=/) }],
        hint: 'Remove one, or give it another name or version.',
      });
    }
    this.modules.set(scan.id, script);
    for (const name of [...scan.freerules, ...scan.uirules]) {
      const id = ruleId(scan.id, name);
      this.rules.set(id, {
        id,
        name,
        source,
        free: scan.freerules.includes(name),
        interactive: scan.uirules.includes(name),
      });
    }
  }

  fingerprint(id: string): string {
    return this.modules.get(id)?.source.digest ?? (this.rules.has(id) ? 'rule' : 'missing');
  }

  stillHold(needs: Readonly<Record<string, string>>): boolean {
    return Object.entries(needs).every(([id, fingerprint]) => this.fingerprint(id) === fingerprint);
  }

  describeMissing(id: string): string {
    const hint = didYouMean(id, [...this.modules.keys(), ...this.rules.keys()]);
    return `no module or rule is named ${id}. ${hint ?? 'Scripts are the *.values.lua files in the include directories.'}`;
  }
}
