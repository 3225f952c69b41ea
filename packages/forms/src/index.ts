import { type PluginFactory, tokens } from '@formwork/core';
import { printValueId, runVerb } from './commands/commands.js';
import { grammar, type Verb, verbs } from './syntax/shell-command.js';
import { valueShell } from './commands/value-shell.js';
import { bundleKinds } from './assets/bundle.js';
import { objectKinds } from './evaluation/object.js';
import { slotVariableKind } from './syntax/variables.js';

export { requestDocument } from './syntax/request-document.js';

const summaries: Record<Verb, string> = {
  'get-object': "Build one slot of a form's object",
  'install-object': 'Add an object and its public dependencies to a directory',
  'enter-object': "Open a shell where a form's function would run",
  'post-object': 'Submit a request to a rule or a form',
  'get-asset': 'Get one asset of a bundle',
  'get-bundle': 'Get all the assets of a bundle',
};

const forms: PluginFactory = () => ({
  name: 'forms',
  repeatable: true,
  apply(host) {
    host.provide(tokens.valueShell, valueShell);
    for (const kind of [...bundleKinds, ...objectKinds, slotVariableKind])
      host.provide(tokens.taskKind, kind);
    for (const verb of verbs) {
      host.provide(tokens.command, {
        name: verb,
        summary: summaries[verb],
        usage: grammar[verb].usage,
        raw: true,
        ownOptions: [...'sfdnmexp'].map((letter) => `-${letter}`),
        repeatable: verb !== 'enter-object',
        run: (context) => runVerb(verb, context),
      });
    }
    host.provide(tokens.command, {
      name: 'value-id',
      summary: "Print the specification's value id of what a command gets",
      usage: 'COMMAND...',
      raw: true,
      run: printValueId,
    });
  },
});
export default forms;
