import { blobOf } from '../protocol/digest.js';
import type { Message } from '../protocol/messages.js';
import type { Downloads } from '../storage/downloads.js';

type Result = Message<'ActionResult'>;

const keptStart = 256 << 10;
const keptEnd = 768 << 10;
const mostFetched = 64 << 20;

/** One of the two streams. Of a flood it keeps the start and the end, as a local run does. */
export async function printed(result: Result, stream: 'stdout' | 'stderr', from: Downloads): Promise<string> {
  let bytes = result[`${stream}Raw`];
  const digest = result[`${stream}Digest`];
  if (bytes.length === 0) {
    if (!digest?.sizeBytes) return '';
    const blob = blobOf(digest);
    if (blob.size > mostFetched)
      return `[${blob.size} bytes of output left on the server as ${blob.sha256}]\n`;
    bytes = await from.bytes(blob);
  }
  const dropped = bytes.length - keptStart - keptEnd;
  if (dropped <= 0) return bytes.toString();
  const [start, end] = [bytes.subarray(0, keptStart), bytes.subarray(-keptEnd)];
  return `${start.toString()}\n[${dropped} bytes of output left out]\n${end.toString()}`;
}
