import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { Readable } from 'node:stream';
import {
  type BlobRef,
  blobsOf,
  decodeTrace,
  errorCode,
  readChunks,
  renameOver,
  statIfAny,
  type StoreTier,
  temporaryName,
  withParent,
  writeAtomically,
  writeChunks,
} from '@formwork/core';
import { Batch, fewestPacked, largestPacked } from './packs/batch.js';
import { entryBytes, writePack } from './packs/pack.js';
import { Packs } from './packs/packs.js';
import { blobPath, packDirectory, partialMark, type Stores, tracePath } from './files/layout.js';
import type { Usage } from './upkeep/usage.js';

/**
 * One file for each trace and each blob, except that many small blobs which come in one build share a pack.
 * A file's modification time says when it was last used, so all that a running build has touched is newer than its
 * start, which is how `gc` knows to leave it.
 */
export function fileTier(stores: Stores, usage?: Usage): StoreTier {
  const started = Date.now();
  const pathOf = ({ sha256 }: BlobRef) => blobPath(stores, sha256);
  /** Blobs that were here at some time in this build. */
  const seen = new Set<string>();

  /** The file's size, if it exists. */
  function use(path: string): number | undefined {
    // In a cold build most are absent, which this tells in a fifth of the time.
    const stats = existsSync(path) ? statIfAny(path) : undefined;
    if (!stats?.isFile()) return undefined;
    usage?.begin();
    if (stats.mtimeMs < started) touch(path);
    return stats.size;
  }

  const hasFile = (blob: BlobRef) => use(pathOf(blob)) === blob.size;

  function has(blob: BlobRef): boolean {
    const isPacked = () =>
      blob.size <= largestPacked && (packs.has(blob) || (packs.lookAgain() && packs.has(blob)));
    if (batch.has(blob)) return true;
    if (!hasFile(blob) && !isPacked()) return false;
    seen.add(blob.sha256);
    return true;
  }

  const readPacked = (blob: BlobRef) =>
    blob.size <= largestPacked ? (batch.read(blob) ?? packs.read(blob)) : undefined;

  function add(blob: BlobRef, write: (path: string) => void): void {
    usage?.add(blob.size);
    write(pathOf(blob));
    seen.add(blob.sha256);
  }

  const put = (blob: BlobRef, bytes: Uint8Array) => add(blob, (path) => writeAtomically(path, bytes, 0o444));
  const putIfAbsent = (blob: BlobRef, bytes: Uint8Array) =>
    hasFile(blob) ? void seen.add(blob.sha256) : put(blob, bytes);

  const packs = new Packs(packDirectory(stores), (path) => use(path) !== undefined);
  const batch = new Batch({
    single: putIfAbsent,
    pack(entries, content) {
      usage?.add(content.length + entries.length * entryBytes);
      packs.lookAgain(writePack(packs.directory, entries, content));
      for (const { sha256 } of entries) seen.add(sha256);
    },
  });
  let smallBlobs = 0;

  return {
    name: 'the local store',
    hasBlob: async (blob) => has(blob),
    async readBlob(blob) {
      if (hasFile(blob)) return readUntilGone(pathOf(blob));
      const bytes = readPacked(blob) ?? (packs.lookAgain() ? readPacked(blob) : undefined);
      return bytes && Readable.from([bytes]);
    },
    async writeBlob(blob, open) {
      const temporary = temporaryName(pathOf(blob));
      mkdirSync(dirname(temporary), { recursive: true });
      try {
        await writeChunks(temporary, open(), 0o444);
        add(blob, (path) => renameOver(temporary, path));
      } finally {
        rmSync(temporary, { force: true });
      }
    },
    async removeBlob(blob) {
      if (existsSync(pathOf(blob))) rmSync(pathOf(blob), { force: true });
      else packs.mend(blob);
    },

    async readTrace(key) {
      const path = tracePath(stores, key);
      if (!existsSync(path)) return undefined;
      usage?.begin();
      touch(path);
      try {
        return readFileSync(path);
      } catch (error) {
        if (errorCode(error) === 'ENOENT' || errorCode(error) === 'EISDIR') return undefined;
        throw error;
      }
    },
    async writeTrace(key, bytes, known) {
      const path = tracePath(stores, key);
      const trace = known ?? decodeTrace(bytes, key);
      const absent = (blob: BlobRef) => blob.size > 0 && !seen.has(blob.sha256) && !has(blob);
      const blobs = trace ? blobsOf(trace) : [];
      batch.write(blobs);
      usage?.add(bytes.length);
      if (blobs.some(absent)) withParent(path, () => writeFileSync(partialMark(path), ''));
      writeAtomically(path, bytes);
    },
    async close() {
      try {
        batch.flush();
      } finally {
        packs.close();
        await usage?.end();
      }
    },

    disk: {
      path: pathOf,
      put,
      adopt: (blob, file) => add(blob, (path) => move(file, path)),
      batch: {
        insteadOf: put,
        put(blob, bytes) {
          // A copy in the other form costs only space, and less than it would to look for each in both.
          if (blob.size > largestPacked || ++smallBlobs <= fewestPacked) putIfAbsent(blob, bytes);
          else if (packs.has(blob)) seen.add(blob.sha256);
          else if (!batch.has(blob)) batch.add(blob, bytes);
        },
        // A build that needs no pack opens none.
        read: (blob) => (packs.isLoaded || !existsSync(pathOf(blob)) ? readPacked(blob) : undefined),
        flush: () => batch.flush(),
      },
    },
  };
}

function touch(path: string): void {
  try {
    const now = Date.now() / 1000;
    utimesSync(path, now, now);
  } catch {
    // Another user's file, or one that has just been collected.
  }
}

/** A blob that is collected just as it is opened reads as empty, which the engine takes for a loss. */
async function* readUntilGone(path: string): AsyncGenerator<Uint8Array> {
  try {
    yield* readChunks(path);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
  }
}

function move(file: string, path: string): void {
  try {
    withParent(path, () => renameOver(file, path));
  } catch (error) {
    if (errorCode(error) !== 'EXDEV') throw error;
    const temporary = temporaryName(path);
    try {
      withParent(path, () => copyFileSync(file, temporary));
      renameOver(temporary, path);
    } finally {
      rmSync(temporary, { force: true });
    }
  }
}
