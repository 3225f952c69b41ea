import type { BuildDefinitions } from '../contract/build.js';
import type { Answers, Definition, Query } from '../contract/definition.js';
import type { Host } from '../contract/host.js';
import { tokens } from '../contract/services.js';
import type { Task } from '../contract/task.js';
import { EdgeFlag } from '../graph/record.js';
import { BuildError, didYouMean, isBuildError, listSome, type Place } from '../model/diagnostic.js';
import type { Defined, Meaning, Meanings } from '../tasks/meanings.js';
import type { TaskNode } from '../tasks/task-node.js';
import { requireSameDefinition } from './canonical.js';
import { type Resolution, resolveKind } from './resolution.js';

const commands = { form: 'get-object', bundle: 'get-asset or get-bundle', rule: 'post-object or run' };

/** Finding the nearest id means a pass over all of them, so only this many errors of a build get a suggestion. */
const mostSuggestions = 100;

export const queryKind = ({ kind }: Definition): Query['kind'] => (kind === 'prebuilt' ? 'form' : kind);

/** What ids mean in one build: what tasks have defined, then what the resolve hook says. */
export class Definitions implements BuildDefinitions {
  private suggestions = 0;

  constructor(
    private readonly host: Host,
    private readonly meanings: Meanings,
  ) {}

  async find<K extends keyof Answers>(task: Task, query: Query<K>): Promise<Answers[K] | undefined> {
    const { kind, id } = query;
    const isYetAbsent = this.takeAbsence(task as TaskNode, kind, id);
    const meaningNow = () => (isYetAbsent ? undefined : this.meanings.get(kind, id));
    const { answer, mayBeDefined } = meaningNow() ? noAnswer : await this.resolve(task, query);
    // Answering may itself have defined it.
    const meaning = meaningNow();
    if (meaning ?? mayBeDefined) (task as TaskNode).addEdge(meaning ?? this.meanings.absent(kind, id));
    const found = answer ?? (meaning && this.meanings.definitionOf(meaning));
    const metadata = id.indexOf('+');
    if (found || metadata < 0 || kind === 'bundle' || query.defining) return found as Answers[K] | undefined;
    // Build metadata labels an object, so unless a definition has that very metadata it is the plain version's.
    return this.find(task, { ...query, id: id.slice(0, metadata) });
  }

  isDefinedByTask(kind: Query['kind'], id: string): boolean {
    return this.meanings.get(kind, id) !== undefined;
  }

  async define(task: Task, definitions: readonly Defined[], place?: Place): Promise<void> {
    const node = task as TaskNode;
    const unwritten: Defined[] = [];
    for (const definition of definitions) {
      const { kind, id } = definition;
      const written = await this.host.hooks.resolve.promise(
        { kind, id, passive: true, defining: definition },
        task,
      );
      if (!written) unwritten.push(definition);
      else if (written.kind === kind) requireSameDefinition(written as Defined, definition);
    }
    for (const definition of unwritten) {
      node.addEdge(this.enter(node, definition), EdgeFlag.defines);
      // A function cannot be kept in the graph.
      if (definition.kind === 'bundle' && definition.fix) task.unrepeatable();
    }
    node.origin ??= place ? place() : unwritten[0]?.locate(['id']);
  }

  /** Everything that the catalogs list, and that tasks have defined so far. */
  async all(task: Task): Promise<Definition[]> {
    const found = new Map<string, Definition>();
    const add = (definitions: Iterable<Definition>) => {
      for (const definition of definitions) {
        const key = `${queryKind(definition)} ${definition.id}`;
        if (!found.has(key)) found.set(key, definition);
      }
    };
    for (const catalog of this.host.all(tokens.catalog)) add(await catalog(task));
    add(this.meanings.all());
    // What has been defined so far is a matter of timing.
    task.unrepeatable();
    return [...found.values()];
  }

  async unknown(task: Task, kind: Query['kind'], id: string, place?: Place): Promise<never> {
    const all =
      ++this.suggestions > mostSuggestions ? [] : await this.all(task).catch((): Definition[] => []);
    const ids = all.filter((each) => queryKind(each) === kind).map((each) => each.id);
    const other = all.find((each) => each.id === id);
    const module = id.slice(0, id.indexOf('@') + 1);
    const versions = ids.filter((each) => each.startsWith(module));
    const hint = other
      ? `${id} is a ${queryKind(other)}: use ${commands[queryKind(other)]}.`
      : versions.length > 0
        ? `Did you mean ${listSome(versions.map((version) => `\`${version}\``))}?`
        : (didYouMean(id, ids) ??
          '`formwork list` shows what is defined, and -I DIR adds a directory of values files.');
    throw new BuildError({ message: `no ${kind} is named ${id}`, location: place?.(), hint });
  }

  private takeAbsence({ absences }: TaskNode, kind: string, id: string): boolean {
    const at = absences?.indexOf(this.meanings.absent(kind, id).key) ?? -1;
    if (at >= 0) absences!.splice(at, 1);
    return at >= 0;
  }

  private async resolve(task: Task, query: Query): Promise<Resolution> {
    const { kind, id, passive, defining } = query;
    try {
      if (!defining) return await task.ask(resolveKind, passive ? [kind, id, true] : [kind, id]);
    } catch (error) {
      // An error that failed no task is a circle: the question comes from within the work of answering it.
      if (!isBuildError(error) || task.build.errors.has(error)) throw error;
    }
    return { answer: await this.host.hooks.resolve.promise(query, task), mayBeDefined: kind !== 'rule' };
  }

  private enter(task: Task, definition: Defined): Meaning {
    const { meanings } = this;
    const meaning = meanings.of(definition);
    const known = meanings.get(definition.kind, definition.id);
    if (!known) meanings.enter(meaning);
    else if (meaning.digest !== undefined && meaning.digest === meanings.digestOf(known)) {
      // Better than one from the graph, since it knows where each of its fields is written.
      known.definition ??= definition;
      return known;
    } else {
      requireSameDefinition(meanings.definitionOf(known), definition);
      // The two differ in what does not count, such as a mirror, and whichever comes first is used.
      task.unrepeatable();
    }
    return meaning;
  }
}

const noAnswer: Resolution = { answer: undefined, mayBeDefined: true };
