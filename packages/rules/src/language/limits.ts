export interface RulesOptions {
  /** The name of a Lua runtime. */
  runtime?: string;
  /** How long one call into a script may compute. */
  seconds?: number;
  /** Memory for Lua values, and again for the files that one request writes. */
  megabytes?: number;
  /** How often one request may ask to be called again. */
  continuations?: number;
  /** How deep requests may lie within each other. */
  depth?: number;
}

export const defaultLimits = { seconds: 10, megabytes: 256, continuations: 1000, depth: 2000 };
export type Limits = typeof defaultLimits;

export const mebibyte = 1024 * 1024;
export const maxScriptBytes = 16 * mebibyte;
/** Of blocks and expressions in a script, and of JSON. The prelude holds tables to the same. */
export const maxNesting = 100;
