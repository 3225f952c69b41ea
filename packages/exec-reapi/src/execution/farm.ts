import {
  type Action,
  type ActionResult,
  type Build,
  checkArgumentLengths,
  type Diagnostic,
  type ExecutionContext,
  Limiter,
} from '@formwork/core';
import { status } from '@grpc/grpc-js';
import { BatchLimit } from '../storage/batch-limit.js';
import { Connection } from '../transport/connection.js';
import { digestOf } from '../protocol/digest.js';
import { Downloads } from '../storage/downloads.js';
import { FarmError, hasCode, hintFor, MissingBlob } from '../protocol/farm-error.js';
import type { Worker } from '../launch/launcher.js';
import { execute } from '../transport/operation.js';
import type { Address, Options } from '../options.js';
import { type Message, sha256Function } from '../protocol/messages.js';
import { remoteAction } from '../launch/remote-action.js';
import { type Job, Receiver } from './receiver.js';
import { Uploads } from '../storage/uploads.js';

type Storage = Pick<Job, 'uploads' | 'downloads'>;

/** One server, for one build. */
export class Farm {
  private readonly connection: Connection;
  private readonly receiver: Receiver;
  private readonly turns: Limiter;
  private storage: Promise<Storage> | undefined;

  constructor(
    address: Address,
    private readonly options: Options,
    private readonly build: Build,
  ) {
    this.connection = new Connection(address, options, build);
    this.receiver = new Receiver(address, options, build);
    this.turns = new Limiter(options.concurrency ?? 100);
  }

  close(): void {
    this.connection.close();
    for (const [method, { calls, sent, received }] of this.connection.traffic) {
      const message = `exec-reapi: ${method}: ${calls} calls, ${sent} bytes sent, ${received} received`;
      this.build.emit({ type: 'log', level: 'debug', message });
    }
  }

  /** What to tell a user about a failure of the server; undefined for any other error. */
  explain(error: unknown): Omit<Diagnostic, 'message'> | undefined {
    return error instanceof FarmError ? { details: [error.message], hint: hintFor(error) } : undefined;
  }

  run(action: Action, worker: Worker, context: ExecutionContext): Promise<ActionResult> {
    const { label, ignoresCache = context.fresh } = context;
    return this.turns.run(async () => {
      this.build.checkCancelled();
      checkArgumentLengths(label, [...action.commands.flat(), ...Object.values(action.environment)]);
      try {
        const storage = await (this.storage ??= this.greet());
        const remote = remoteAction(action, worker, this.options, ignoresCache);
        const subject = { actionId: remote.digest.sha256, targetId: label.slice(0, 200) };
        return await this.obtain({ ...storage, action, worker, remote, subject }, ignoresCache);
      } catch (error) {
        if (error instanceof FarmError && error.final && error.unreachable) {
          await this.connection.stopIfGone(error);
        }
        throw error;
      }
    });
  }

  private async greet(): Promise<Storage> {
    const { connection, build } = this;
    // Few attempts, since a server that has never answered is most often a mistake in its address.
    const { cacheCapabilities, executionCapabilities, lowApiVersion } = await connection
      .backoff(2)
      .run(() => connection.call('GetCapabilities', { instanceName: connection.instanceName }));
    if (!executionCapabilities?.execEnabled) throw new FarmError('it is only a cache, and runs no actions');
    if ((lowApiVersion?.major ?? 2) > 2) throw new FarmError('it no longer speaks version 2 of the protocol');
    const functions = cacheCapabilities?.digestFunction ?? [];
    if (functions.length > 0 && !functions.includes(sha256Function)) {
      throw new FarmError('it does not accept SHA-256 digests');
    }
    const advertised = cacheCapabilities?.maxBatchTotalSizeBytes ?? 0;
    return {
      uploads: new Uploads(connection, build.store, new BatchLimit(advertised)),
      downloads: new Downloads(connection, build.store, new BatchLimit(advertised)),
    };
  }

  private async obtain(job: Job, ignoresCache: boolean): Promise<ActionResult> {
    const { connection } = this;
    const { remote, uploads } = job;
    const known = ignoresCache ? undefined : await this.lookUp(job);
    // A failure may have been chance, so one from the cache does not count.
    if (known?.exitCode === 0) {
      try {
        return await this.receiver.receive(job, known, true);
      } catch (error) {
        if (!(error instanceof MissingBlob)) throw error;
      }
    }

    let skipCache = ignoresCache || known !== undefined;
    const [backoff, repairs] = [connection.backoff(), connection.backoff(2)];
    for (let since = 0; ;) {
      await uploads.ensure(remote.blobs, since);
      const started = uploads.now();
      try {
        const response = await execute(connection, remote.digest, skipCache, job.subject);
        const { result, cachedResult, status: outcome, message } = response;
        if (outcome?.code === status.DEADLINE_EXCEEDED) return await this.receiver.expired(job, result);
        if (outcome?.code) throw FarmError.from('Execute', outcome);
        if (!result) throw new FarmError('Execute: the response has no result');
        if (cachedResult && result.exitCode !== 0 && !skipCache) skipCache = true;
        else return await this.receiver.receive(job, result, cachedResult, message);
      } catch (error) {
        const lostOutput = error instanceof MissingBlob;
        skipCache ||= lostOutput;
        // After a restart or an eviction, nothing is known about what the server has.
        since = started;
        if (lostOutput || (error instanceof FarmError && error.inputsMissing))
          await repairs.after(error, true);
        else await backoff.after(error);
      }
    }
  }

  private async lookUp({ remote, subject }: Job): Promise<Message<'ActionResult'> | undefined> {
    const { connection } = this;
    const { instanceName } = connection;
    const request = { instanceName, actionDigest: digestOf(remote.digest), inlineStdout: true };
    try {
      return await connection.backoff().run(() => connection.call('GetActionResult', request, subject));
    } catch (error) {
      if (hasCode(error, status.NOT_FOUND)) return undefined;
      throw error;
    }
  }
}
