import type { Tree } from '@formwork/core';

/** What a subshell with -f or -d made. It has no path until it is used. */
export interface Anonymous {
  tree: Tree;
  /** The file's name; absent for a directory. */
  name?: string;
  verbatim?: true | undefined;
  absolute: boolean;
  what: string;
}

/** One part of an evaluated word. */
export type Piece = string | Anonymous;
