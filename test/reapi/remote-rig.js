import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { Transform } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { Rig, shellForm, slot } from '../rig.js';

export const id = 'Remote_Demo.Step@1.0.0';
export const get = (form = id) => `get-object ${form} -s ${slot} -d out`;

/** A project whose configuration gives exec-reapi these options. */
export class RemoteRig extends Rig {
  constructor(t, options, more) {
    super(t, more);
    this.signal = t.signal;
    this.configure(options);
  }

  configure(options) {
    this.options = { ...this.options, ...options };
    return this.write({ 'formwork.config.jsonc': { plugins: { 'exec-reapi': { options: this.options } } } });
  }

  /** One form, which no server has seen before. */
  form(script, more) {
    return this.values({ forms: [shellForm(id, `${script}\n# ${randomUUID()}`, more)] });
  }

  /** The same project on another machine. */
  clone(t, options) {
    const other = new RemoteRig(t, this.options, { name: 'elsewhere' });
    fs.cpSync(this.directory, other.directory, { recursive: true });
    other.remove('out');
    return other.configure(options);
  }

  /** Shell text that says it has been reached and then waits to be let on. The workers are on this machine. */
  gate() {
    const [reached, open] = ['reached', 'open'].map((name) => join(this.root, name));
    return {
      script: `: >${reached}; while [ -d ${this.root} -a ! -e ${open} ]; do sleep 0.05; done`,
      reached: () => this.until(() => fs.existsSync(reached)),
      open: () => fs.writeFileSync(open, ''),
    };
  }

  async until(condition) {
    while (!condition()) await sleep(20, undefined, { signal: this.signal });
  }
}

/** A form with execution constraints. */
export function constrained(form, constraints) {
  const execution = Object.entries(constraints).map(([name, value]) => ({ name, value }));
  return { ...form, function: { ...form.function, execution } };
}

export const executorsOf = ({ events }) =>
  events.filter(({ type }) => type === 'action-start').map(({ executor }) => executor);

/** Lets so many bytes through in a second. */
const throttle = (rate) =>
  new Transform({
    async transform(chunk, _, done) {
      for (let at = 0; at < chunk.length; at += rate / 50)
        await sleep(20, this.push(chunk.subarray(at, at + rate / 50)));
      done();
    },
  });

/** Passes connections on to a server, ending TLS first if `secure` has its options. Set `rate` to slow them. */
export async function startFront(t, port, secure) {
  const sockets = new Set();
  const front = { sent: 0, received: 0, cut: () => sockets.forEach((socket) => socket.destroy()) };
  /** The connections that are open go silent, without being closed. */
  front.freeze = () => sockets.forEach((socket) => socket.unpipe().pause());
  const relay = (client) => {
    const server = net.connect(port, '127.0.0.1');
    client.on('data', ({ length }) => (front.sent += length));
    server.on('data', ({ length }) => (front.received += length));
    for (const [from, to] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('error', () => {}).on('close', () => to.destroy());
      (front.rate ? from.pipe(throttle(front.rate)) : from).pipe(to);
    }
  };
  const listener = secure
    ? tls.createServer({ ...secure, ALPNProtocols: ['h2'] }, relay)
    : net.createServer(relay);
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  t.after(() => (front.cut(), listener.close()));
  front.url = `${secure ? 'grpcs' : 'grpc'}://127.0.0.1:${listener.address().port}`;
  return front;
}
