// Turns what a build did into records for the graph.
import { draftOf, edgesOf } from '../graph/contents.js';
import { digestOf, inputDrafts, likenessOf } from '../graph/input.js';
import {
  type Draft,
  type Edge,
  EdgeFlag,
  Flag,
  type RecordId,
  RecordKind,
  type Succession,
} from '../graph/record.js';
import { appendRecords } from '../graph/saving.js';
import type { Observations } from '../system/observer.js';
import { sameStamp } from '../system/stamp.js';
import type { Check } from './checker.js';
import { type Meaning, type Meanings, textOf } from './meanings.js';
import type { Memory } from './memory.js';
import { recordText } from './record-text.js';
import { TaskNode } from './task-node.js';

type Saved = RecordId | Draft;

/** Gives a task that has just run its digest, by which its dependents will be told whether it changed. */
export function seal(task: TaskNode, meanings: Meanings): void {
  const { persist, fingerprint } = task.work;
  if (persist) {
    task.resultText = JSON.stringify(task.result) ?? '';
    task.digest = digestOf(task.resultText);
    return;
  }
  const distinguished = JSON.stringify(fingerprint?.(task.result as never)) as string | undefined;
  if (distinguished !== undefined) return void (task.digest = digestOf(distinguished));
  // Nothing is known of the result but what it was made from. A task's digest is of its result alone, so its
  // key says which result is whose.
  const parts = task.edges.map(({ target }) =>
    target instanceof TaskNode ? target.digest && target.digest + target.key : meanings.digestOf(target),
  );
  if (task.observed) for (const input of inputDrafts(task.observed)) parts.push(likenessOf(input));
  task.digest = digestOf(
    task.isUnrepeatable || parts.includes(undefined) ? String(Math.random()) : parts.sort().join(),
  );
}

export class Recorder {
  private readonly drafts: Draft[] = [];
  private readonly successions = new Map<RecordId, Saved>();
  /** Records that do not hold in this build but may in another, with what takes their place in this one. */
  private readonly substitutes = new Map<RecordId, Saved>();
  private readonly tasks = new Map<TaskNode, Saved>();
  /** What many tasks share: files by key, and the other inputs and definitions by digest. */
  private readonly files = new Map<string, Saved>();
  private readonly leaves = new Map<string, Saved>();
  private readonly program: Edge<Saved>[] = [];

  /** `program` is what the running program was made from. Every task depends on it. */
  constructor(
    private readonly memory: Memory,
    private readonly meanings: Meanings,
    private readonly checks: ReadonlyMap<RecordId, Check>,
    program: Observations | undefined,
  ) {
    if (!program) return;
    const inputs = inputDrafts(program);
    const digest = digestOf(inputs.map(likenessOf).sort().join());
    const draft = { kind: RecordKind.task, key: `program ${digest}`, digest, flags: 0, actions: 0, text: '' };
    this.program.push({
      target: this.leaf(digest, draft.key, () => ({ ...draft, edges: this.inputEdges(inputs) })),
      flags: 0,
    });
  }

  /** Tasks and checks must come in the order in which they finished. */
  addTask(task: TaskNode): void {
    const { graph } = this.memory;
    const { record } = task;
    const isAsRecorded = record !== undefined && task.digest === graph.digest(record);
    // It ran only because its result was wanted, and has nothing new to be recorded.
    const addsNothing = task.resultText === undefined && task.note === undefined && !task.isUnrepeatable;
    if (task.reused || (task.recordHolds && isAsRecorded && addsNothing))
      return void this.tasks.set(task, this.substitutes.get(record!) ?? record!);
    const saved = this.add(this.draftOf(task), record);
    this.tasks.set(task, saved);
    if (isAsRecorded && this.checks.get(record)?.suspect) this.replace(this.checks.get(record)!, saved);
  }

  addCheck(check: Check): void {
    const { graph } = this.memory;
    const { record, standIn } = check;
    if (!check.holds) {
      const saved = standIn && standIn.digest === graph.digest(record) ? this.tasks.get(standIn) : undefined;
      if (saved !== undefined) this.replace(check, saved);
      return;
    }
    // It holds, but if that is by way of substitutes, only a copy that leads to them can say so next time.
    const { substitutes } = this;
    if (substitutes.size === 0 || !edgesOf(graph, record).some(({ target }) => substitutes.has(target)))
      return;
    const copy = draftOf(graph, record);
    if (!copy) return;
    copy.edges = copy.edges.map(({ target, flags }) => ({
      target: substitutes.get(target as RecordId) ?? target,
      flags,
    }));
    this.replace(check, this.add(copy, undefined));
  }

  /** The root of a build that succeeded. `results` are what a skipped build will tell. */
  addCommand(root: TaskNode, key: string, results: readonly object[]): void {
    const draft = {
      ...this.draftOf(root),
      kind: RecordKind.command,
      key,
      digest: digestOf(key),
      text: JSON.stringify(results),
    };
    this.add(draft, this.memory.find(key));
  }

  /** As `appendRecords`. */
  save(): boolean {
    const { graph, survey } = this.memory;
    for (const [record, stamp] of survey.inspector.relisted) {
      const copy = this.successions.has(record) ? undefined : draftOf(graph, record);
      if (copy) this.successions.set(record, this.add({ ...copy, stamp }, undefined));
    }
    return appendRecords(graph, this.drafts, [...this.successions] as Succession[]);
  }

  private replace({ record, suspect }: Check, saved: Saved): void {
    if (saved !== record) (suspect ? this.successions : this.substitutes).set(record, saved);
  }

  private draftOf(task: TaskNode): Draft {
    const edges = [...this.program, ...this.inputEdges(task.observed ? inputDrafts(task.observed) : [])];
    let unrepeatable = task.isUnrepeatable;
    for (const { target, flags } of task.edges) {
      const saved = target instanceof TaskNode ? this.tasks.get(target) : this.definition(target);
      // It made do without a task that failed, or that it did not wait for.
      if (saved === undefined) unrepeatable = true;
      else edges.push({ target: saved, flags });
    }
    const hasResult = task.resultText !== undefined && !unrepeatable;
    return {
      kind: RecordKind.task,
      key: this.memory.recordKey(task.key),
      digest: task.digest!,
      flags:
        (unrepeatable ? Flag.unrepeatable : 0) |
        (hasResult ? Flag.hasResult : 0) |
        (task.work.sifts ? Flag.sifts : 0) |
        (task.events ? Flag.hasEvents : 0),
      actions: task.actions,
      edges,
      text: recordText(hasResult ? task.resultText! : '', task),
    };
  }

  private inputEdges(inputs: readonly Draft[]): Edge<Saved>[] {
    const { graph } = this.memory;
    const saved = inputs.map((input) => {
      if (input.digest === '') return this.file(input);
      const leaf = this.leaf(input.digest, input.key, () => input);
      const { stamp } = input;
      // A listing's digest is of its names, so its stamp may have moved.
      const hasMoved =
        typeof leaf === 'number' && stamp && !Number.isNaN(stamp[0]) && !sameStamp(stamp, graph.stamp(leaf));
      if (hasMoved) this.memory.survey.inspector.relisted.set(leaf, stamp);
      return leaf;
    });
    return [...new Set(saved)].map((target) => ({ target, flags: 0 }));
  }

  private file(input: Draft): Saved {
    const { memory } = this;
    const isAlike = (saved: Saved) =>
      sameStamp(input.stamp!, typeof saved === 'number' ? memory.graph.stamp(saved) : saved.stamp!);
    let saved = this.files.get(input.key);
    if (saved === undefined || !isAlike(saved))
      this.files.set(input.key, (saved = memory.find(input.key, isAlike) ?? this.add(input, undefined)));
    return saved;
  }

  private definition(meaning: Meaning): Saved {
    const { record, absent, key, definition } = meaning;
    if (record !== undefined) return record;
    const digest = this.meanings.digestOf(meaning)!;
    return this.leaf(digest, key!, () => ({
      kind: RecordKind.definition,
      key: key!,
      digest,
      flags: absent ? Flag.absent : 0,
      actions: 0,
      edges: [],
      text: definition ? textOf(definition) : '',
    }));
  }

  /** For a record whose digest says all that there is to it. */
  private leaf(digest: string, key: string, draft: () => Draft): Saved {
    const { memory } = this;
    let saved = this.leaves.get(digest);
    if (saved === undefined) {
      const isSound = (record: RecordId) =>
        memory.graph.kinds[record] === RecordKind.definition || memory.graph.text(record) !== undefined;
      saved =
        memory.find(key, (record) => memory.graph.digest(record) === digest && isSound(record)) ??
        this.add(draft(), undefined);
      this.leaves.set(digest, saved);
    }
    return saved;
  }

  /** Adds the draft, unless the record `known` says the same. */
  private add(draft: Draft, known: RecordId | undefined): Saved {
    if (known !== undefined && this.saysTheSame(known, draft)) return known;
    this.drafts.push(draft);
    return draft;
  }

  private saysTheSame(record: RecordId, draft: Draft): boolean {
    const { graph } = this.memory;
    if (
      graph.digest(record) !== draft.digest ||
      graph.flags[record] !== draft.flags ||
      graph.actions[record] !== draft.actions
    )
      return false;
    const edges = edgesOf(graph, record);
    // Where groups start varies with timing, and either record's groups are true.
    const sameEdge = ({ target, flags }: Edge<Saved>, at: number) =>
      target === edges[at]!.target && (flags & EdgeFlag.defines) === (edges[at]!.flags & EdgeFlag.defines);
    return (
      edges.length === draft.edges.length && draft.edges.every(sameEdge) && graph.text(record) === draft.text
    );
  }
}
