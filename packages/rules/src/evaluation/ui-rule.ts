import type { JsonObject, Task } from '@formwork/core';
import { Conversation } from '../request/conversation.js';
import { tableOf } from '../language/datum.js';
import { runUse } from './free-rule.js';
import { mebibyte } from '../language/limits.js';
import type { Lua } from '../runtime/lua.js';
import { globFunction } from '../request/glob.js';
import { readFunction } from '../request/project.js';
import { buildFunction } from '../request/rule-targets.js';
import type { Rule } from '../scripts/scripts.js';
import type { Session } from '../runtime/session.js';
import { readSpawnRequest, spawnProgram } from '../request/spawn.js';
import { Submissions, tooManyContinuations } from './submission.js';
import type { Datum, HostFunction } from '../language/wire.js';

export interface UiRequest {
  rule: Rule;
  document: JsonObject;
  /** The words that the user typed after the rule or the file. */
  typed: readonly string[];
  allowSpawn: boolean;
  srcfile?: Datum;
}

/** Runs a UI rule: `submit` until it asks for no more, then `ui`. Nothing of it is kept. */
export async function runUiRule(task: Task, lua: Lua, session: Session, request: UiRequest): Promise<void> {
  const { rule, document, typed, allowSpawn, srcfile } = request;
  const conversation = new Conversation(task, session, rule, 'uirules', document);
  const submissions = new Submissions({ task, rule, typed, use: (use) => runUse(task, lua, use) });
  const spawn: HostFunction = (argument) => {
    const wanted = readSpawnRequest(argument);
    return async () => {
      await session.flush();
      const bound = await submissions.bind(wanted, await conversation.io.bindings(JSON.stringify(wanted)));
      return spawnProgram(task.build, rule.id, bound, allowSpawn);
    };
  };
  conversation.extras = {
    project: tableOf({
      build: buildFunction(task),
      glob: globFunction(task, 'Sources'),
      read: readFunction(task, lua.limits.megabytes * mebibyte),
    }),
    ui: tableOf({ glob: globFunction(task, 'Cells'), spawn }),
    srcfile,
  };

  for (let step = await conversation.start(), count = 1; ; step = await conversation.submit(), count++) {
    conversation.receive(await submissions.perform(step));
    if (step.submission.state === undefined) break;
    if (count > lua.limits.continuations) throw tooManyContinuations(rule, lua.limits.continuations);
  }
  await conversation.ui();
}
