import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, withStepUmask } from '@formwork/core';
import type { Output } from './output.js';

export interface Launch {
  command: readonly string[];
  environment: Readonly<Record<string, string>>;
  directory: string;
  output: Output;
  signal: AbortSignal;
}

export interface Exit {
  exitCode?: number;
  signal?: string;
}

const grace = 1000;

export function signalGroup({ pid }: { pid?: number | undefined }, signal: NodeJS.Signals | 0): boolean {
  if (pid === undefined) return false;
  if (process.platform === 'win32') {
    if (signal !== 0) spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore' });
    return false;
  }
  try {
    return process.kill(-pid, signal);
  } catch {
    return false;
  }
}

/** The child's process group and, where /proc tells, those that `timeout` or `ninja` made in its session. */
function groupsOf({ pid }: ChildProcess): { pid: number | undefined }[] {
  const groups = new Set([pid]);
  for (const name of process.platform === 'linux' && existsSync('/proc') ? readdirSync('/proc') : []) {
    try {
      const stat = /^\d/.test(name) ? readFileSync(`/proc/${name}/stat`, 'latin1') : '';
      const [, , group, session] = stat.slice(stat.lastIndexOf(')') + 2).split(' ', 4);
      if (Number(session) === pid && Number(group) > 1) groups.add(Number(group));
    } catch {
      // It has just ended.
    }
  }
  return [...groups].map((group) => ({ pid: group }));
}

/** Asks the child and all that it started to end, and then insists. */
export async function stopGroup(child: ChildProcess): Promise<void> {
  const groups = groupsOf(child);
  for (const group of groups) signalGroup(group, 'SIGTERM');
  const running = () => groups.some((group) => signalGroup(group, 0));
  for (let waited = 0; waited < grace && running(); waited += 10) await sleep(10);
  for (const group of groupsOf(child)) signalGroup(group, 'SIGKILL');
}

/** Runs a command as a child of this process: the way that works everywhere, and the slower one. */
export async function spawnDirectly({
  command,
  environment,
  directory,
  output,
  signal,
}: Launch): Promise<Exit> {
  const child = withStepUmask(() =>
    spawn(command[0]!, command.slice(1), {
      cwd: directory,
      env: environment,
      stdio: ['ignore', 'pipe', 'pipe'],
      detached: process.platform !== 'win32',
      windowsHide: true,
    }),
  );
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk: Buffer) => output.add(chunk));
  let stopping: Promise<void> | undefined;
  const stop = () => void (stopping = stopGroup(child));
  signal.addEventListener('abort', stop);
  child.on('exit', () => {
    if (!stopping && process.platform !== 'win32') signalGroup(child, 'SIGKILL');
    // A daemon that has left the group may hold the pipes open for ever.
    setTimeout(() => [child.stdout, child.stderr].forEach((stream) => stream.destroy()), grace).unref();
  });
  try {
    return await new Promise<Exit>((resolve, reject) => {
      child.on('close', (code, killer) => resolve(killer ? { signal: killer } : { exitCode: code ?? 1 }));
      child.on('error', (error) => {
        const exitCode = { ENOENT: 127, EACCES: 126 }[errorCode(error) ?? ''];
        if (exitCode) resolve({ exitCode });
        else reject(error);
      });
    });
  } finally {
    signal.removeEventListener('abort', stop);
    await stopping;
  }
}
