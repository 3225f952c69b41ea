import {
  type Action,
  type ActionResult,
  type Build,
  BuildError,
  filesOf,
  isBuildError,
  settleAll,
  type Tree,
} from '@formwork/core';
import { timeoutOf, type Worker } from '../launch/launcher.js';
import type { RemoteAction } from '../launch/remote-action.js';
import { readReport } from '../launch/report.js';
import type { Address, Options } from '../options.js';
import { FarmError, hintFor, MissingBlob } from '../protocol/farm-error.js';
import type { Message } from '../protocol/messages.js';
import type { Downloads } from '../storage/downloads.js';
import type { Uploads } from '../storage/uploads.js';
import type { Subject } from '../transport/connection.js';
import { readOutputs } from './outputs.js';
import { printed } from './printed.js';

/** One action on its way through a server. */
export interface Job {
  action: Action;
  worker: Worker;
  remote: RemoteAction;
  subject: Subject;
  uploads: Uploads;
  downloads: Downloads;
}

type Result = Message<'ActionResult'>;

/** Turns the server's result into the engine's, and has its outputs downloaded. */
export class Receiver {
  constructor(
    private readonly address: Address,
    private readonly options: Options,
    private readonly build: Build,
  ) {}

  /** `note` is the server's, and often a link to its own page about the action. */
  async receive(job: Job, result: Result, cached: boolean, note = ''): Promise<ActionResult> {
    const { exitCode } = result;
    const streams = (['stdout', 'stderr'] as const).map((name) => printed(result, name, job.downloads));
    const collected = exitCode === 0 ? this.collect(job, result, cached) : undefined;
    await settleAll<unknown>([...streams, collected]);
    const [stdout = '', stderr = ''] = await Promise.all(streams);
    if (collected) return { output: stdout + stderr, ...(await collected), cached };

    const report = readReport(job.action, job.worker, exitCode, stderr);
    if (!report)
      throw launcherFailed(job.worker, exitCode, `${stderr.replace(/formwork-report.*/, '')} ${note}`);
    const hint = [report.failure.hint, note].filter(Boolean).join('\n') || undefined;
    const outputs = await this.collectAfterFailure(job, result);
    return { failure: { ...report.failure, hint }, output: stdout + report.rest, outputs };
  }

  /** The server stopped the launcher, at the action's own timeout or else at a limit of the farm's. */
  async expired({ action, downloads }: Job, result: Result | null): Promise<ActionResult> {
    const output = result ? await printed(result, 'stdout', downloads).catch(() => '') : '';
    const [own, seconds] = [timeoutOf(action), this.options.actionTimeout];
    if (own !== undefined && own <= (seconds ?? Infinity))
      return { failure: { command: action.commands.length - 1, timedOut: true }, output, outputs: [] };
    throw new BuildError({
      message: `the function ran longer than ${seconds ? `${seconds} s` : `${this.address.url} allows`}`,
      output,
      hint: 'Raise the option actionTimeout of exec-reapi.',
    });
  }

  private async collect({ remote, uploads, downloads }: Job, result: Result, cached: boolean) {
    const collected = await readOutputs(result, remote, downloads);
    const files = filesOf(collected.outputs);
    // Once a blob has been lost, none is left to chance, so that the build restarts only once.
    if (!this.options.lazyOutputs || this.build.lost.size > 0) {
      await settleAll(files.map((file) => downloads.save(file)));
    } else {
      const gone = cached ? await settleAll(files.map((file) => uploads.lacks(file))) : [];
      if (gone.includes(true)) throw new MissingBlob('it no longer has the outputs of a cached result');
      for (const file of files) downloads.offer(file, (error) => this.lateFailure(error));
    }
    if (!cached) uploads.seen(files);
    return collected;
  }

  /** Outputs that are refused or lost must not hide the failure, nor have the action run again. */
  private async collectAfterFailure(job: Job, result: Result): Promise<Tree> {
    if (!job.action.outputsOnFailure) return [];
    try {
      return (await this.collect(job, result, false)).outputs;
    } catch (error) {
      if (isBuildError(error) || error instanceof MissingBlob) return [];
      throw error;
    }
  }

  private lateFailure(error: unknown): unknown {
    if (!(error instanceof FarmError)) return error;
    return new BuildError({
      message: `cannot download an output from ${this.address.url}`,
      details: [error.message],
      hint: hintFor(error),
    });
  }
}

function launcherFailed({ windows }: Worker, exitCode: number, text: string): FarmError {
  const said = text.replace(/\s+/g, ' ').trim();
  const what =
    !windows && exitCode > 128 && exitCode < 160
      ? `was killed by signal ${exitCode - 128}, perhaps for lack of memory`
      : `needs ${windows ? 'Windows PowerShell' : 'a POSIX shell'} on the worker, and ended with code ${exitCode}`;
  return new FarmError(`the launcher ${what}${said && `: ${said}`}`);
}
