import { type BuildEvent, type Diagnostic, quotePosix, type Summary } from '@formwork/core';
import type { Options } from '../options/command-line.js';
import { renderDiagnostic, showPath } from './diagnostic-text.js';
import { outputLines, printable, printableLines } from './printable.js';
import type { Screen } from './screen.js';
import { showDuration, showSummary } from './summary.js';

type Event<T> = BuildEvent & { type: T };

/** An event as --json gives it: `type` first, and without manifests or functions. */
function plainData(event: BuildEvent): object {
  const {
    type,
    time,
    outputs: _outputs,
    value: _value,
    ...rest
  } = event as BuildEvent & Record<string, unknown>;
  return { type, ...rest, time: Math.round(time) };
}

/** Tells the user what a build does: a line for each thing done, then errors, then a summary. */
export class Reporter {
  options: Options = {};
  /** Where the user is, before any -C. Paths are shown from there, so that a terminal can follow them. */
  origin = '.';
  /** The command is a build, so it gets a summary even if it has no actions. */
  alwaysSummarize = false;
  /** The command only answers a question, and under --json its answers are the only lines. */
  answersOnly = false;

  private readonly running = new Map<number, Event<'action-start'>>();
  private ended: { ok: boolean; summary: Summary } | undefined;

  constructor(
    private readonly screen: Screen,
    private readonly program: string,
  ) {}

  readonly listen = (event: BuildEvent): void => {
    const { screen, options } = this;
    const { style } = screen;
    const bracket = event.type === 'build-start' || event.type === 'build-end';
    if (options.json && !(bracket && this.answersOnly)) screen.record(plainData(event));
    switch (event.type) {
      case 'build-start':
        return this.summarize();
      case 'action-cached':
        // A compiler's warnings are as true of a cached result as they were when it was made.
        if (options.verbose || event.output) {
          const heading = style.dim(printable(`cached ${event.label} (${event.tier})`));
          this.say([heading, ...outputLines(event.output ?? '', style.colour)].join('\n'));
        }
        return;
      case 'action-start':
        this.running.set(event.action, event);
        if (options.verbose) {
          const commands = event.commands.map((command) => `\n  $ ${printable(command)}`).join('');
          this.say(style.dim(printable(`start ${event.label} (${event.executor})`)) + commands);
        }
        return;
      case 'action-end':
        return this.actionEnded(event);
      case 'download-end':
        if (event.ok) this.say(`${style.green('fetched')} ${printable(event.label)}`);
        return;
      case 'autofix':
        return this.say(
          `${style.yellow('fixed')} ${printable(`${event.asset} in ${showPath(event.file, this.origin)}`)}`,
        );
      case 'result':
        if (options.verbose && event.destination) {
          this.say(printable(`wrote ${event.id} to ${showPath(event.destination, this.origin)}`));
        }
        return;
      case 'test':
        return this.testEnded(event);
      case 'warning':
        return this.show(event.diagnostic, 'warning');
      case 'log':
        if (event.level === 'info' || options.verbose) this.say(printableLines(event.message).join('\n'));
        return;
      case 'terminal':
        return screen.lend(event.taken);
      case 'build-end':
        this.ended = event;
    }
  };

  error(diagnostic: Diagnostic): void {
    const { screen } = this;
    if (this.options.json)
      screen.record({ type: 'error', diagnostic, time: Math.round(process.uptime() * 1000) });
    this.show(diagnostic, 'error');
  }

  private show(diagnostic: Diagnostic, severity: 'error' | 'warning'): void {
    // A plugin's hint says `formwork`, not knowing the distribution or the options that chose the project.
    const { directory = [], config, plugin = [] } = this.options;
    const words = [
      this.program,
      ...directory.flatMap((each) => ['-C', each]),
      ...(config ? ['--config', config] : []),
      ...plugin.flatMap((each) => ['--plugin', each]),
    ];
    const hint = diagnostic.hint?.replace(/(?<=^|`|: |\n *)formwork(?= [a-z-])/g, () =>
      words.map(quotePosix).join(' '),
    );
    this.screen.print(renderDiagnostic({ ...diagnostic, hint }, severity, this.origin, this.screen.style));
  }

  /** Prints the summary of the last build, which waits so that it can follow the errors. */
  summarize(): void {
    if (!this.ended) return;
    const { ok, summary } = this.ended;
    this.ended = undefined;
    const active = summary.ran + summary.cached + summary.failed + summary.downloaded > 0;
    if (!active && !(ok && this.alwaysSummarize)) return;
    const { style } = this.screen;
    this.say(style.bold(ok ? showSummary(summary) : style.red(`stopped: ${showSummary(summary)}`)));
  }

  /** A line of progress, which --quiet leaves out. */
  say(line: string): void {
    if (!this.options.quiet) this.screen.print(`${line}\n`);
  }

  private testEnded({ label, status, cached, milliseconds, problem, output }: Event<'test'>): void {
    const { screen, options } = this;
    const passed = status === 'passed';
    const note = [problem, cached ? 'cached' : showDuration(milliseconds)].filter(Boolean).join(', ');
    if (!options.json && !(passed && options.quiet))
      void screen.write(`${passed ? 'PASS' : 'FAIL'} ${printable(`${label} (${note})`)}\n`);
    if (!passed && status !== 'not-built' && output)
      screen.print(`${outputLines(output, screen.style.colour).join('\n')}\n`);
  }

  private actionEnded({ action, label, status, output, time }: Event<'action-end'>): void {
    const start = this.running.get(action);
    this.running.delete(action);
    const { explain, quiet } = this.options;
    if (!start || status === 'cancelled' || (quiet && !explain)) return;
    const { style } = this.screen;
    const verb = status === 'failed' ? style.red('failed') : style.green(status === 'ok' ? 'ran' : 'cached');
    const lines = [
      `${verb} ${printable(label)} ${style.dim(`(${showDuration(time - start.time)})`)}`,
      ...(explain ? (start.reasons ?? []) : []).map((reason) => `  because ${printable(reason)}`),
      ...outputLines(quiet ? '' : output, style.colour),
    ];
    this.screen.print(`${lines.join('\n')}\n`);
  }
}
