import { ACTION_ROOT, BuildError, enterAction, type Task } from '@formwork/core';
import { prepareForm } from '../evaluation/form.js';
import { type ObjectRequest, resolveForm } from '../evaluation/object.js';
import { slotDirectory } from '../syntax/variables.js';

/** Opens a shell where the form's function would run, and returns the shell's exit code. */
export async function enterObject(task: Task, request: ObjectRequest): Promise<number> {
  const definition = await resolveForm(task, request);
  if (definition.kind !== 'form') {
    throw new BuildError({
      message: `${request.id} is prebuilt, so there is no function to debug`,
      location: request.place?.(),
      hint: 'Use get-object to see its files.',
    });
  }
  const action = await prepareForm(task, definition, { ...request, install: false });
  const environment = { ...action.environment, SHELL_SLOT: `${ACTION_ROOT}/${slotDirectory(request.slot)}` };
  const heading = `Entering ${request.id} -s ${request.slot}. $SHELL_SLOT is the slot's directory;`;
  return enterAction(task, { ...action, environment }, heading, 'function');
}
