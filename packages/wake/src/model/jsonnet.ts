import { BuildError, findProgram, type Task } from '@formwork/core';

/** The path of the program. */
export async function findJsonnet(task: Task): Promise<string> {
  const program = await findProgram(task, 'jsonnet');
  if (program) return program.path;
  throw new BuildError({
    message: 'wake packages are evaluated by the program jsonnet, which is not on PATH',
    hint: 'Install it, for instance with `apt-get install jsonnet` or `brew install jsonnet`.',
  });
}
