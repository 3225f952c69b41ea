import { BuildError, Cancelled, type CommandContext } from '@formwork/core';

/** Asks on the terminal without echo. With no terminal it takes a line of standard input, as signify does. */
export async function askPassphrase(context: CommandContext, confirm = false): Promise<string> {
  const passphrase = await readLine(context, 'passphrase: ');
  if (passphrase === '') {
    throw new BuildError({
      message: 'a passphrase is needed',
      hint: 'Type it on a terminal, or give it on standard input. `signify -G -n` makes a key without one.',
    });
  }
  if (confirm && process.stdin.isTTY && (await readLine(context, 'confirm passphrase: ')) !== passphrase) {
    throw new BuildError({ message: 'the passphrases do not match' });
  }
  return passphrase;
}

async function readLine({ engine, signal }: CommandContext, prompt: string): Promise<string> {
  const { createInterface } = await import('node:readline');
  const terminal = process.stdin.isTTY === true;
  engine.emit({ type: 'terminal', taken: true });
  // With no output stream, readline edits the line but echoes nothing.
  const lines = createInterface({ input: process.stdin, terminal, signal });
  if (terminal) process.stderr.write(prompt);
  try {
    return await new Promise<string>((resolve, reject) => {
      lines.once('line', resolve);
      lines.once('close', () => (signal.aborted ? reject(new Cancelled('interrupted')) : resolve('')));
      // In raw mode Ctrl-C is only a key, and the signal counts only once the terminal is given back.
      lines.once('SIGINT', () => {
        engine.emit({ type: 'terminal', taken: false });
        process.kill(process.pid, 'SIGINT');
      });
    });
  } finally {
    lines.close();
    if (terminal) process.stderr.write('\n');
    engine.emit({ type: 'terminal', taken: false });
  }
}
