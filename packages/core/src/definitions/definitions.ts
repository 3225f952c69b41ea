import { requireSameDefinition } from './canonical.js';
import type { Answers, BundleDefinition, Definition, FormDefinition, Query } from '../contract/definition.js';
import { BuildError, didYouMean, listSome, type Place } from '../model/diagnostic.js';
import type { Host } from '../engine/host.js';
import { tokens } from '../contract/services.js';
import type { Task } from '../contract/task.js';

const commands = { form: 'get-object', bundle: 'get-asset or get-bundle', rule: 'post-object or run' };

export const queryKind = ({ kind }: Definition): Query['kind'] => (kind === 'prebuilt' ? 'form' : kind);

/** What ids mean in one build: what tasks have defined, then what the resolve hook says. */
export class Definitions {
  private readonly defined = new Map<string, FormDefinition | BundleDefinition>();

  constructor(private readonly host: Host) {}

  async find<K extends keyof Answers>(task: Task, query: Query<K>): Promise<Answers[K] | undefined> {
    const key = `${query.kind} ${query.id}`;
    const answer = this.defined.get(key) ?? (await this.host.hooks.resolve.promise(query, task));
    // Answering may itself have defined it.
    const defined = this.defined.get(key);
    if (defined) task.transient = true;
    return (answer ?? defined) as Answers[K] | undefined;
  }

  async define(task: Task, definitions: readonly (FormDefinition | BundleDefinition)[]): Promise<void> {
    task.transient = true;
    for (const definition of definitions) {
      const { kind, id } = definition;
      const written = await this.find(task, { kind, id, passive: true, defining: definition });
      const known = this.defined.get(`${kind} ${id}`) ?? written;
      if (!known) this.defined.set(`${kind} ${id}`, definition);
      else if (known.kind !== 'prebuilt') requireSameDefinition(known, definition);
    }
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
    add(this.defined.values());
    return [...found.values()];
  }

  async unknown(task: Task, kind: Query['kind'], id: string, place?: Place): Promise<never> {
    const all = await this.all(task).catch((): Definition[] => []);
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
}
