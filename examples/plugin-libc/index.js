// Adds the context variable `libc`, so that ${SLOTNAME.Release.libc} is Release.Glibc or Release.Musl.
import { BuildError, tokens } from '@formwork/core';

// A dynamically linked program names its C library's loader near its start.
const loaders = { Glibc: /\/ld-linux|\/ld64\.so/, Musl: /\/ld-musl-/ };

/**
 * Named work: if the program changes and its C library does not, no form is evaluated again.
 * @type {import('@formwork/core').TaskKind<string, string>}
 */
const flavourKind = {
  name: 'libc-flavour',
  async run(task, program) {
    const start = task.readFile(program)?.toString('latin1', 0, 4096) ?? '';
    for (const [flavour, loader] of Object.entries(loaders)) if (loader.test(start)) return flavour;
    throw new BuildError({
      message: `cannot tell the C library from ${program}`,
      hint: "Set the libc plugin's `program` option to a dynamically linked Linux program.",
    });
  },
};

/** @type {import('@formwork/core').PluginFactory<{ program?: string }>} */
const libc = ({ program = '/bin/sh' } = {}) => ({
  name: 'libc',
  // The program is read through the task, so Formwork notices when it changes.
  repeatable: true,
  apply(host) {
    host.provide(tokens.taskKind, flavourKind);
    host.provide(tokens.slotVariable, { name: 'libc', value: (task) => task.ask(flavourKind, program) });
  },
});

libc.optionsSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    program: { description: 'The absolute path of the program to examine.', type: 'string', pattern: '^/' },
  },
};

export default libc;
