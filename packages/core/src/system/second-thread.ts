// Many small files take a system call or a zlib stream each. Node's own thread pool costs more for each than it
// saves, so they go in batches to one worker thread. This thread does a batch itself whenever that one is behind.
import { availableParallelism } from 'node:os';
import type { Worker } from 'node:worker_threads';

/**
 * Work for either thread. It is sent as text, so it may use nothing but its input and globals, and may declare no
 * function. It reports trouble in its result. If that has `bytes`, they must have their memory to themselves.
 */
export type PortableWork<Input, Result> = (input: Input) => Result;

interface Job {
  work: PortableWork<never, unknown>;
  input: unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Starting a thread takes as long as about this many batches. */
const jobsBeforeStart = 4;
const mostSent = 4;
/** Enough that this thread has some to do while it waits for those that were sent. */
const batchesAhead = 10;

const script = `const { parentPort } = require('node:worker_threads');
const known = new Map();
parentPort.on('message', ([text, input]) => {
  if (!known.has(text)) known.set(text, (0, eval)('(' + text + ')'));
  const result = known.get(text)(input);
  parentPort.postMessage(result, result.bytes ? [result.bytes.buffer] : []);
});
parentPort.postMessage('ready');`;

class SecondThread {
  private readonly waiting: Job[] = [];
  private readonly sent: Job[] = [];
  private worker: Worker | undefined;
  private count = 0;
  private isScheduled = false;

  add(job: Job): void {
    if (++this.count === jobsBeforeStart && availableParallelism() > 1) this.start();
    this.waiting.push(job);
    this.deal();
  }

  private start(): void {
    try {
      const { Worker } = process.getBuiltinModule('node:worker_threads');
      const worker = new Worker(script, { eval: true, execArgv: [], env: {}, trackUnmanagedFds: false });
      worker.on('message', (result) => {
        if (this.worker) this.sent.shift()!.resolve(result);
        this.worker = worker;
        this.deal();
      });
      worker.on('error', () => {});
      worker.on('exit', () => {
        this.worker = undefined;
        this.waiting.unshift(...this.sent.splice(0));
        this.deal();
      });
      worker.unref();
    } catch {
      // A limit on threads, or Node's permission model. This thread does it all.
    }
  }

  private deal(): void {
    const { worker, waiting, sent } = this;
    while (worker && sent.length < mostSent && waiting.length > 0) {
      const job = waiting.shift()!;
      sent.push(job);
      worker.postMessage([job.work.toString(), job.input]);
    }
    if (sent.length > 0) worker?.ref();
    else worker?.unref();
    if (waiting.length === 0 || this.isScheduled) return;
    this.isScheduled = true;
    // After the worker's answers have been read, which may show that it has room.
    setImmediate(() => {
      this.isScheduled = false;
      const job = waiting.shift();
      try {
        job?.resolve(job.work(job.input as never));
      } catch (error) {
        job!.reject(error);
      }
      this.deal();
    });
  }
}

const thread = new SecondThread();

export function onEitherThread<Input, Result>(
  work: PortableWork<Input, Result>,
  input: Input,
): Promise<Result> {
  return new Promise((resolve, reject) => thread.add({ work, input, resolve, reject }));
}

const roomBytes = 1 << 20;
const mostSpare = batchesAhead + 2;
const spare: SharedArrayBuffer[] = [];

/**
 * Lends `use` memory that both threads see, until it settles. A message would copy the bytes, and new memory for each
 * batch costs more in page faults and collections than the work on it does.
 */
export async function withRoom<T>(size: number, use: (room: Buffer) => Promise<T>): Promise<T> {
  const memory = (size <= roomBytes && spare.pop()) || new SharedArrayBuffer(Math.max(size, roomBytes));
  try {
    return await use(Buffer.from(memory, 0, size));
  } finally {
    if (memory.byteLength === roomBytes && spare.length < mostSpare) spare.push(memory);
  }
}

export const totalSize = (items: readonly { size: number }[]) =>
  items.reduce((sum, { size }) => sum + size, 0);

/** The results for each batch, in order. `start` is called a few batches ahead, and none is left running. */
export async function* workingAhead<Batch, Result>(
  batches: readonly Batch[],
  start: (batch: Batch) => Promise<Result>,
): AsyncGenerator<[Batch, Result]> {
  const running: Promise<Result>[] = [];
  try {
    for (const [at, batch] of batches.entries()) {
      for (const next of batches.slice(at + running.length, at + batchesAhead)) {
        running.push(start(next));
        running.at(-1)!.catch(() => {});
      }
      yield [batch, await running.shift()!];
    }
  } finally {
    await Promise.allSettled(running);
  }
}

const [batchBytes, batchItems] = [1 << 19, 256];

/** The items in order, in batches that are worth a message and small enough to keep both threads busy. */
export function batchesOf<Item extends { size: number }>(items: readonly Item[]): Item[][] {
  const batches: Item[][] = [];
  let bytes = Infinity;
  for (const item of items) {
    if (bytes + item.size > batchBytes || batches.at(-1)!.length === batchItems) {
      batches.push([]);
      bytes = 0;
    }
    batches.at(-1)!.push(item);
    bytes += item.size;
  }
  return batches;
}
