import { createInterface } from 'node:readline';
import { type Build, isBuildError } from '@formwork/core';
import { LuaSyntaxError } from '../language/lexer.js';
import type { Session } from '../runtime/session.js';
import { sourceOf } from '../runtime/source.js';
import { translate } from '../language/translation.js';

function syntaxError(text: string): LuaSyntaxError | undefined {
  try {
    return void translate(text);
  } catch (error) {
    if (error instanceof LuaSyntaxError) return error;
    throw error;
  }
}

/** Reads statements and expressions until the input ends. `settle` carries out what one has asked for. */
export async function repl(
  build: Build,
  first: Session,
  reopen: () => Promise<Session>,
  settle: (session: Session) => Promise<void>,
) {
  build.unrepeatable();
  build.emit({ type: 'terminal', taken: true });
  const { stdin: input, stderr: output } = process;
  const lines = createInterface({ input, ...(input.isTTY && { output }), signal: build.signal });
  let [session, text] = [first, ''];
  const prompt = () => {
    lines.setPrompt(text === '' ? '> ' : '>> ');
    if (input.isTTY) lines.prompt();
  };
  // Ctrl-C drops what has been typed, and at an empty prompt it leaves.
  lines.on('SIGINT', () => {
    if (text === '' && lines.line === '') return lines.close();
    text = '';
    lines.write('', { ctrl: true, name: 'e' });
    lines.write('', { ctrl: true, name: 'u' });
    prompt();
  });
  const evaluate = async (chunk: string) => {
    text = '';
    try {
      const source = sourceOf('<stdin>', 'stdin', ` ${chunk}`);
      const results = await session.request(source, 'execute', session.interpreter.keyOf(source, true));
      if (results.length > 0) await build.terminal.write(Buffer.from(`${results.join('\t')}\n`, 'latin1'));
      await settle(session);
    } catch (error) {
      if (!isBuildError(error)) throw error;
      const lost = session.interpreter.broken ? '; its globals are gone' : '';
      output.write(`error: ${error.message}${lost}\n`);
      if (lost) session = await reopen();
    }
  };

  try {
    prompt();
    for await (const line of lines) {
      text += `${text === '' ? line.replace(/^=/, 'return ') : line}\n`;
      if (!syntaxError(`return ${text}`)) await evaluate(`return ${text}`);
      else if (!syntaxError(text)?.message.endsWith('<eof>')) await evaluate(text);
      prompt();
    }
    if (text !== '') await evaluate(text);
  } finally {
    lines.close();
    if (input.isTTY) output.write('\n');
    build.emit({ type: 'terminal', taken: false });
  }
}
