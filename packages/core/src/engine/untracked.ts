// A plugin that does not declare itself `repeatable` may read anything, unobserved. So a task that calls on it
// must run in every build, and the other tasks need not. Its taps are given that task. This file is about the
// values that it provides under tokens.
import type { Command } from '../contract/command.js';
import type { Host } from '../contract/host.js';
import { type Catalog, type SlotVariable, tokens } from '../contract/services.js';
import type { Task, TaskKind } from '../contract/task.js';
import type { Token } from '../contract/token.js';

const marking =
  <Rest extends unknown[], Result>(work: (task: Task, ...rest: Rest) => Result) =>
  (task: Task, ...rest: Rest) => {
    task.unrepeatable();
    return work(task, ...rest);
  };

/** The value with one member replaced. The original may be an instance of a class. */
const overriding = <T extends object>(value: T, members: Partial<T>): T =>
  Object.assign(Object.create(value) as T, members);

export class Untracked {
  /** Such a plugin intercepts a hook, and so may bear on any task. */
  everywhere = false;
  /** Raised whenever a value is handed out whose users cannot be told. */
  handedOut = 0;
  readonly commands = new WeakSet<Command>();
  /** The names of their kinds of task. */
  readonly kinds = new Set<string>();
  private readonly tokens = new Set<symbol>();

  /** Returns what is to be provided in place of `value`. */
  provided<T>(token: Token<T>, value: T): T {
    if (token === tokens.catalog) return marking(value as Catalog) as T;
    if (token === tokens.slotVariable) {
      const variable = value as SlotVariable;
      return overriding(variable, { value: marking((task) => variable.value(task)) }) as T;
    }
    if (token === tokens.command) this.commands.add(value as Command);
    else if (token === tokens.taskKind) this.kinds.add((value as TaskKind).name);
    // `Borrowing` knows when a signer has been used.
    else if (token !== tokens.signer) this.tokens.add(token);
    return value;
  }

  taken(token: symbol): void {
    if (this.tokens.has(token)) this.handedOut++;
  }
}

/** A host that a program made itself has kept no account of its plugins, so any of them may bear on any task. */
export function untrackedOf(host: Host & { untracked?: Untracked }): Untracked {
  return host.untracked ?? Object.assign(new Untracked(), { everywhere: true });
}
