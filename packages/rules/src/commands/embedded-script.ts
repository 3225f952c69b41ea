import { basename, resolve } from 'node:path';
import { base32, BuildError, decodeText, type Task, tokens } from '@formwork/core';
import { quoteWord } from '@formwork/vsl';
import { fromJson } from '../language/datum.js';
import { embeddedWindow, languageCodes, recognize } from '../language/embedded.js';
import { LuaSyntaxError } from '../language/lexer.js';
import type { Rule } from '../scripts/scripts.js';
import { nameInProject, rangeIn, readScript, sourceOf } from '../runtime/source.js';
import { translate } from '../language/translation.js';
import type { Datum } from '../language/wire.js';

/** The UI rule whose body is embedded in a file, and its `request.srcfile`, whose bundle is then defined. */
export async function readEmbeddedScript(task: Task, path: string): Promise<{ rule: Rule; srcfile: Datum }> {
  const { store, settings, host } = task.build;
  const file = resolve(settings.projectDirectory, path);
  const bytes = readScript(task, file);
  const around = decodeText(file, bytes).text.replace(/\r(?!\n)/g, '\n');
  const embedded = recognize(around);
  if (!embedded) {
    throw new BuildError({
      message: `${path} has no embedded Lua`,
      details: [`The codes are ${languageCodes.join(', ')}.`],
      hint: file.endsWith('.lua')
        ? `Use \`formwork lua ${path}\` for a plain script, or \`formwork run RULE@VERSION\` for one of its rules.`
        : `End it with a comment of at most ${embeddedWindow / 1024} KiB whose last line has !dk! and the language's code, as in \`# !dk!h\`.`,
    });
  }

  // The body keeps its line numbers. It is checked alone, so that it cannot close the function around it.
  const body = '\n'.repeat(embedded.offset) + embedded.lines.join('\n');
  const alone = { ...sourceOf(file, nameInProject(task, file), body), around };
  try {
    translate(alone.text);
  } catch (error) {
    if (!(error instanceof LuaSyntaxError)) throw error;
    throw new BuildError({ message: error.message, location: rangeIn(alone, error.start, error.end) });
  }
  const { sha256, size } = await store.putBytes(bytes);
  const module = `OurScript_Std.X${base32(Buffer.from(sha256, 'hex'))}`;
  const wrapper =
    `local M = { id = "${module}@0.1.0" } select(2, build.newrules(M)).Run = function(command, request, continue_, ...) ` +
    'local ctx = { command = command, request = request, continue_ = continue_, arg = arg };';
  const source = { ...sourceOf(file, alone.name, `${wrapper}${alone.text}\nend return M`), around };

  const id = `${module}.Source@0.1.0`;
  const asset = {
    origin: 'run',
    path: `${basename(file)}-${sha256.slice(0, 8)}`,
    size,
    checksum: { sha256 },
  };
  const bundle = {
    id,
    listing: { origins: [{ name: 'run', mirrors: ['selfasset://run'] }] },
    assets: [asset],
  };
  await task.define((await host.get(tokens.valuesFiles).adopt(file, { bundles: [bundle] })).bundles);
  return {
    rule: { id: `${module}.Run@0.1.0`, name: 'Run', source, free: false, interactive: true },
    srcfile: fromJson({
      id,
      bundle,
      basename: basename(file),
      getasset: `get-asset ${id} -p ${quoteWord(asset.path)}`,
    }),
  };
}
