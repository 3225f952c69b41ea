/** Entries in one zip that is read. */
export const maxEntries = 500_000;

/** Bytes in an entry's name or a link's target. */
export const maxPathLength = 4096;

/** Any zip may expand to this many bytes. */
export const freeExpansion = 8 * 2 ** 30;

/** Past `freeExpansion`, a zip may expand to this many times its own size. */
export const maxExpansionRatio = 100;

/** The bytes that a zip of this size may expand to. */
export const maxExpansion = (size: number) => Math.max(freeExpansion, size * maxExpansionRatio);

/** A directory asset's format is not known past these. */
export const maxDirectoryAssetFiles = 65_535;
export const maxDirectoryAssetBytes = 2 ** 32 - 1;
