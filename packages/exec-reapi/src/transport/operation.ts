import { type BlobRef, isCancelled } from '@formwork/core';
import { status } from '@grpc/grpc-js';
import type { Connection, Subject } from './connection.js';
import { digestOf } from '../protocol/digest.js';
import { FarmError, hasCode } from '../protocol/farm-error.js';
import { decode, type Message } from '../protocol/messages.js';

/**
 * Starts one execution and follows it to its end, through broken connections.
 * If it throws an error that is transient, the action may be started again.
 */
export async function execute(
  connection: Connection,
  action: BlobRef,
  skipCacheLookup: boolean,
  subject: Subject,
): Promise<Message<'ExecuteResponse'>> {
  const request = { instanceName: connection.instanceName, actionDigest: digestOf(action), skipCacheLookup };
  const backoff = connection.backoff();
  let name = '';
  try {
    for (;;) {
      const waiting = name !== '';
      const updates = waiting
        ? connection.stream('WaitExecution', { name }, subject, true)
        : connection.stream('Execute', request, subject, true);
      try {
        for await (const operation of updates) {
          if (operation.done) return responseOf(operation);
          name = operation.name || name;
          // A proxy may cut a long wait many times, and all is well while the server knows the operation.
          backoff.failures = 0;
        }
        throw new FarmError('Execute: the stream ended before the operation', status.ABORTED);
      } catch (error) {
        if (name === '') throw error;
        if (waiting && (hasCode(error, status.NOT_FOUND) || hasCode(error, status.UNIMPLEMENTED))) {
          throw new FarmError('WaitExecution: it has lost the operation', status.ABORTED);
        }
        await backoff.after(error);
      }
    }
  } catch (error) {
    // Briefly, since a user is waiting. A server without this call has seen the stream close.
    if (name && isCancelled(error)) {
      await connection.call('CancelOperation', { name }, subject, 2000).catch(() => {});
    }
    throw error;
  }
}

function responseOf({
  error,
  response,
}: Message<'google.longrunning.Operation'>): Message<'ExecuteResponse'> {
  if (error?.code) return { result: null, cachedResult: false, status: error, message: '' };
  try {
    return decode('ExecuteResponse', response!.value);
  } catch {
    throw new FarmError('Execute: the operation ended without a response');
  }
}
