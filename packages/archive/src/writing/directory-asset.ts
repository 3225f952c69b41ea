// Values files pin the digest of this zip, so every byte is fixed, and must stay so. node:zlib's output
// depends on how Node was built, which is why this one format has its own writer and encoder.
import { crc32 } from 'node:zlib';
import {
  type BlobRef,
  BuildError,
  comparePaths,
  Limiter,
  smallFile,
  type Store,
  type TreeFile,
} from '@formwork/core';
import { evenChunks, unpooled } from './chunks.js';
import { Deflater } from './deflater.js';
import { maxDirectoryAssetBytes, maxDirectoryAssetFiles } from '../format/limits.js';
import { checkNames } from '../format/names.js';

const madeByUnix = 0x031e;
/** Sizes follow the data, and names are UTF-8. */
const flags = 0x0808;
const firstOfJanuary1980 = 0x0021;
const mode = 0o100750;
/** A zip64 field with nothing in it. */
const extra = Buffer.from([1, 0, 0, 0]);

const writers = new Limiter(2);

export function zipDirectoryAsset(store: Store, tree: readonly TreeFile[]): Promise<BlobRef> {
  if (tree.length > maxDirectoryAssetFiles) {
    throw tooLarge(`has ${tree.length} files, and the limit is ${maxDirectoryAssetFiles}`);
  }
  const large = tree.find(({ size }) => size > maxDirectoryAssetBytes);
  if (large) throw tooLarge(`cannot hold \`${large.path}\`, which has 4 GiB or more`);
  checkNames(tree, 'A directory asset is a zip. Rename the file, or move it out of the directory.');
  const files = tree.toSorted((a, b) => comparePaths(a.path, b.path));
  return writers.run(() => store.putStream(evenChunks(zipChunks(store, files))));
}

function tooLarge(problem: string): BuildError {
  return new BuildError({
    message: `the directory asset ${problem}`,
    hint: 'Split it into several assets, or zip it yourself and name the zip.',
  });
}

async function* zipChunks(store: Store, files: readonly TreeFile[]): AsyncGenerator<Uint8Array> {
  const deflater = new Deflater();
  const central: Buffer[] = [];
  let offset = 0;
  const counted = (bytes: Uint8Array) => {
    offset += bytes.length;
    if (offset > maxDirectoryAssetBytes) throw tooLarge('zips to 4 GiB or more');
    return bytes;
  };

  for (const file of files) {
    const name = Buffer.from(`./${file.path}`);
    const [version, method] = file.size > 0 ? [20, 8] : [0, 0];
    const common = fields([2, version], [2, flags], [2, method], [2, 0], [2, firstOfJanuary1980]);
    const lengths = fields([2, name.length], [2, extra.length]);
    const start = offset;
    yield counted(Buffer.concat([fields([4, 0x04034b50]), common, Buffer.alloc(12), lengths, name, extra]));

    const dataStart = offset;
    let crc = 0;
    if (file.size > 0) {
      for await (const chunk of file.size <= smallFile ? [await store.bytes(file)] : store.stream(file)) {
        crc = crc32(chunk, crc);
        yield counted(deflater.push(chunk));
      }
      yield counted(deflater.finish());
    }
    const compressed = offset - dataStart;
    yield counted(fields([4, 0x08074b50], [4, crc], [8, compressed], [8, file.size]));

    const head = fields([4, 0x02014b50], [2, madeByUnix]);
    const sizes = fields([4, crc], [4, compressed], [4, file.size]);
    // No comment, disk 0, no internal attributes.
    const tail = fields([2, 0], [2, 0], [2, 0], [4, mode * 0x10000], [4, start]);
    central.push(unpooled(Buffer.concat([head, common, sizes, lengths, tail, name, extra])));
  }

  const start = offset;
  for (const record of central) yield counted(record);
  const [count, size] = [files.length, offset - start];
  yield fields([4, 0x06064b50], [8, 44], [2, madeByUnix], [2, 45], [4, 0], [4, 0]);
  yield fields([8, count], [8, count], [8, size], [8, start]);
  yield fields([4, 0x07064b50], [4, 0], [8, offset], [4, 1]);
  yield fields([4, 0x06054b50], [2, 0], [2, 0], [2, count], [2, count], [4, size], [4, start], [2, 0]);
}

/** Little-endian integers, each given with its width in bytes. */
function fields(...values: [width: 2 | 4 | 8, value: number][]): Buffer {
  const bytes = Buffer.allocUnsafe(values.reduce((sum, [width]) => sum + width, 0)).fill(0);
  let at = 0;
  for (const [width, value] of values) {
    bytes.writeUIntLE(value, at, Math.min(width, 6));
    at += width;
  }
  return bytes;
}
