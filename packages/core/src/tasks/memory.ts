// What one build takes from the project's graph, and what it adds.
import type { Graph } from '../graph/graph.js';
import { observationsOf, pathOf } from '../graph/input.js';
import { hashText, isInput, type RecordId, RecordKind, Verdict } from '../graph/record.js';
import type { Survey } from '../graph/survey.js';
import type { Observations } from '../system/observer.js';
import { unknownStamp } from '../system/stamp.js';
import type { Checker } from './checker.js';
import type { TaskNode } from './task-node.js';

const outdated = (checks: Checker['checks']) =>
  new Set([...checks.values()].filter(({ holds }) => holds === false).map(({ record }) => record));

export class Memory {
  readonly graph: Graph;
  private readonly prefix: string;

  /**
   * `setup` is a digest of the plugins and settings, which any task may depend on. It starts each task's key, so
   * builds with and without `--sandbox`, say, lie side by side. Unless `reuse` is set, the build only adds.
   */
  constructor(
    readonly survey: Survey,
    setup: string,
    private readonly reuse: boolean,
  ) {
    this.graph = survey.graph;
    this.prefix = `${setup} `;
  }

  recordKey(taskKey: string): string {
    return this.prefix + taskKey;
  }

  /** Undefined if the record is damaged, or is not of a task. */
  taskKey(record: RecordId): string | undefined {
    const key = this.graph.key(record);
    return key?.startsWith(this.prefix) ? key.slice(this.prefix.length) : undefined;
  }

  find(key: string, accept?: (record: RecordId) => boolean): RecordId | undefined {
    return this.reuse ? this.graph.find(key, accept) : undefined;
  }

  /** Whether the record's task saw the file, and saw it as it is now. */
  sawFile(record: RecordId, path: string): boolean {
    const { graph, survey } = this;
    for (let edge = graph.edgeStarts[record]!; edge < graph.edgeEnds[record]!; edge++) {
      const input = graph.target(edge);
      if (graph.kinds[input] === RecordKind.file && pathOf(graph, input) === path)
        return survey.inspector.holds(input);
    }
    return false;
  }

  /** The actions of the tasks that did not run. */
  reusedActions(tasks: readonly TaskNode[], { checks }: Checker): number {
    const roots = tasks.flatMap(({ reused, record }) => (reused ? [record!] : []));
    const ran = tasks.flatMap(({ actions, key }) => (actions > 0 ? [this.recordKey(key)] : []));
    if (roots.length === 0) return 0;
    const reused = this.survey.last.of(roots, outdated(checks));
    return ran.reduce((count, key) => count - reused.actionsOf(hashText(key), () => key), reused.actions);
  }

  /** The inputs that the build relied on without any task reading them. */
  reusedInputs({ checks, reliedOn }: Checker, failed: boolean): Observations {
    const { graph, survey } = this;
    // The file has been written anew and no longer says. A stamp that nothing has makes a watcher build again.
    if (!graph.hold()) {
      graph.close();
      return { files: [[graph.file, unknownStamp]], listings: [], variables: [] };
    }
    const roots = [...reliedOn];
    // After a failure these never ran, and yet an edit of what they read may be the cure.
    for (const { record, holds, epoch } of failed ? checks.values() : []) {
      if (holds || epoch < 0) continue;
      for (let edge = graph.edgeStarts[record]!; edge < graph.edgeEnds[record]!; edge++) {
        const input = graph.target(edge);
        if (isInput(graph.kinds[input]!) && survey.verdicts[input] !== Verdict.suspect) roots.push(input);
      }
    }
    const inputs = observationsOf(graph, survey.last.of(roots, outdated(checks)).members);
    graph.close();
    return inputs;
  }
}
