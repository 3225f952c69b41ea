import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { bindAction, BuildError, errorMessage, prepareAction, quotePosix, type Task } from '@formwork/core';
import { prepareForm } from '../evaluation/form.js';
import { type ObjectRequest, resolveForm } from '../evaluation/object.js';
import { slotDirectory } from '../syntax/variables.js';

/** Opens a shell where the form's function would run, and returns the shell's exit code. */
export async function enterObject(task: Task, request: ObjectRequest): Promise<number> {
  const { build } = task;
  const definition = await resolveForm(task, request);
  if (definition.kind !== 'form') {
    throw new BuildError({
      message: `${request.id} is prebuilt, so there is no function to debug`,
      location: request.place?.(),
      hint: 'Use get-object to see its files.',
    });
  }
  const action = await prepareForm(task, definition, { ...request, install: false });
  const directory = build.scratch.directory();
  await prepareAction(build.store, action, directory);

  const { PATH = '', SHELL, TERM } = build.settings.environment;
  const { commands, environment } = bindAction(action, directory, PATH);
  const shell = SHELL || (process.platform === 'win32' ? 'powershell.exe' : '/bin/sh');
  const lines = commands.map((command) => `  ${command.map(quotePosix).join(' ')}`);
  const message = [
    `Entering ${request.id} -s ${request.slot}. $SHELL_SLOT is the slot's directory; \`exit\` discards everything.`,
    ...(lines.length > 0 ? ['The function is:', ...lines] : []),
  ];
  task.unrepeatable();
  build.emit({ type: 'log', level: 'info', message: message.join('\n') });
  build.emit({ type: 'terminal', taken: true });
  const child = spawn(shell, [], {
    cwd: directory,
    env: { ...(TERM && { TERM }), ...environment, SHELL_SLOT: `${directory}/${slotDirectory(request.slot)}` },
    stdio: 'inherit',
  });
  const hangUp = () => child.kill('SIGHUP');
  build.signal.addEventListener('abort', hangUp);
  try {
    const [code] = (await once(child, 'exit')) as [number | null];
    return code ?? 1;
  } catch (error) {
    throw new BuildError({
      message: `the shell ${shell} did not start: ${errorMessage(error)}`,
      hint: 'Set SHELL to the full path of a shell.',
    });
  } finally {
    build.signal.removeEventListener('abort', hangUp);
    build.emit({ type: 'terminal', taken: false });
  }
}
