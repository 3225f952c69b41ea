// A zip is found from its end, and need not fill its file. An executable jar or a self-extracting program has
// a prefix, and a zip that went through a tape or a block device has padding.

export interface Extent {
  /** What the zip's offsets count from. It is 0 if they take the prefix into account, as after `zip -A`. */
  start: number;
  /** After the end record and its comment. */
  end: number;
}

/** Gives fewer bytes at the end of the file. */
type Read = (position: number, length: number) => Buffer;

const [endRecord, wideLocator, wideRecord, directoryEntry] = [0x06054b50, 0x07064b50, 0x06064b50, 0x02014b50];
const [endSize, locatorSize, wideSize] = [22, 20, 56];
/** Room for the longest comment, and as much padding. */
const searched = 1 << 17;

/** Undefined if no end record leads to a directory. */
export function findExtent(read: Read, size: number): Extent | undefined {
  const from = Math.max(0, size - searched);
  const tail = read(from, size - from);
  const signatureAt = (position: number) => {
    const bytes = position < 0 ? undefined : read(position, 4);
    return bytes?.length === 4 ? bytes.readUInt32LE() : undefined;
  };
  for (let at = tail.length - endSize; at >= 0; at--) {
    if (tail.readUInt32LE(at) !== endRecord) continue;
    const end = from + at + endSize + tail.readUInt16LE(at + 20);
    let [directoryEnd, length, offset] = [from + at, tail.readUInt32LE(at + 12), tail.readUInt32LE(at + 16)];
    const wideAt = directoryEnd - locatorSize - wideSize;
    if (signatureAt(directoryEnd - locatorSize) === wideLocator && signatureAt(wideAt) === wideRecord) {
      const wide = read(wideAt, wideSize);
      [directoryEnd, length, offset] = [
        wideAt,
        Number(wide.readBigUInt64LE(40)),
        Number(wide.readBigUInt64LE(48)),
      ];
    }
    const start = directoryEnd - length - offset;
    if (end > size || start < 0) continue;
    // Any program that writes zips has the bytes of an empty one in it.
    if (length === 0 ? directoryEnd === 0 : signatureAt(start + offset) === directoryEntry)
      return { start, end };
  }
  return undefined;
}
