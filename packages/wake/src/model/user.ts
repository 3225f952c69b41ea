// $WAKEPATH/user.jsonnet, the user's own settings. It may hold credentials, so unlike a package it is evaluated
// on this machine and in place: neither it nor its result enters any store.
import { execFile } from 'node:child_process';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { BuildError, errorMessage, type Json, type Task } from '@formwork/core';
import { assetUrl } from '../assets.js';
import { importsOf } from './imports.js';
import { findJsonnet } from './jsonnet.js';

export type UserProgram =
  'credentialResolver' | 'pkgRetrieverInitial' | 'pkgInitializerInitial' | 'moduleInitializer';

/** What `wake.user` returns. */
interface Declared extends Partial<Record<UserProgram, string[] | null>> {
  username?: string | null;
  email?: string | null;
  credentials?: Json;
  wakeStore?: string | null;
}

export interface User extends Declared {
  /** $WAKEPATH, where the user's relative paths start and their programs run. */
  directory: string;
}

/** Undefined without $WAKEPATH. */
export function readUser(parent: Task): Promise<User | undefined> {
  return parent.need({ key: 'wake user' }, async (task) => {
    const path = task.variable('WAKEPATH');
    if (!path) return undefined;
    const directory = resolve(task.build.settings.projectDirectory, path);
    if (!task.stat(directory)?.isDirectory()) {
      throw new BuildError({
        message: `WAKEPATH names ${directory}, which is not a directory`,
        hint: 'Set it to the directory that holds your user.jsonnet, or unset it.',
      });
    }
    const file = join(directory, 'user.jsonnet');
    if (!task.stat(file)) return { directory };
    observeImports(task, file);
    return { ...(await evaluate(task, file)), directory };
  });
}

/** Reads through the task all that jsonnet will read. */
function observeImports(task: Task, file: string): void {
  const code = new Set([file]);
  for (const each of code) {
    for (const found of importsOf(task.readFile(each)?.toString() ?? '')) {
      const path = resolve(dirname(each), found.path);
      if (found.code) code.add(path);
      else task.readFile(path);
    }
  }
}

async function evaluate(task: Task, file: string): Promise<Declared> {
  const jsonnet = await findJsonnet(task);
  const [library, user] = [fileURLToPath(assetUrl('user.libsonnet')), file].map(
    (path) => `(import ${JSON.stringify(path)})`,
  );
  try {
    // Only PATH, since JSONNET_PATH would lead imports to files that were not observed.
    const { stdout } = await promisify(execFile)(jsonnet, ['-e', `${library}${user}`], {
      env: { PATH: task.build.settings.environment.PATH },
      signal: task.build.signal,
    });
    return JSON.parse(stdout) as Declared;
  } catch (error) {
    task.build.checkInterrupted();
    throw failure(file, (error as { stderr?: string }).stderr || errorMessage(error));
  }
}

/** The line is named but not quoted, since it may hold a secret. */
function failure(file: string, output: string): BuildError {
  const reason = /^(?:RUNTIME|STATIC) ERROR: (.*)/m.exec(output)?.[1] ?? output.trim();
  const [, line = 1, column = 1] = /^:\(?(\d+):(\d+)/.exec(output.split(file)[1] ?? '') ?? [];
  return new BuildError({
    message: reason.replace(file, '').replace(/^:[-\d:()]+ /, ''),
    location: { file, line: Number(line), column: Number(column) },
    hint: "It looks like: function(wake) wake.user(username='kim').",
  });
}
