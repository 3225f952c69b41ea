import type { Action } from '../model/action.js';
import type { Build } from '../contract/build.js';
import { isBuildError } from '../model/diagnostic.js';
import type { Tree } from '../model/tree.js';
import { collectAction } from './collection.js';

/** As `collectAction` if the action has `outputsOnFailure`. Outputs that are refused must not hide the failure. */
export async function collectAfterFailure(
  build: Build,
  action: Action,
  root: string,
  resolveLink?: (path: string) => string,
  seenRoot?: string,
): Promise<Tree> {
  if (!action.outputsOnFailure || build.signal.aborted) return [];
  try {
    return await collectAction(build.store, action, root, resolveLink, seenRoot);
  } catch (error) {
    if (isBuildError(error)) return [];
    throw error;
  }
}
