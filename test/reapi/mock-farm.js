// A server for injecting faults, and for the parts of the protocol that Bazel's worker lacks. It runs
// commands for real, on inputs that are read-only links into its cache, as the large farms do.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import grpc from '@grpc/grpc-js';
import { decode, encode, metadataHeader, methods } from '../../packages/exec-reapi/dist/protocol/messages.js';
import { sha256 } from '../rig.js';

export const { status } = grpc;

/** An error for a handler to throw. `details` are `[type, message]`. */
export function refusal(code, text = 'injected', ...details) {
  const metadata = new grpc.Metadata();
  const rich = { code, message: text, details: details.map(([type, message]) => pack(type, message)) };
  metadata.set('grpc-status-details-bin', encode('google.rpc.Status', rich));
  return { code, details: text, metadata };
}

const pack = (type, message) => ({ typeUrl: `type.googleapis.com/${type}`, value: encode(type, message) });
const hashIn = (resource) => resource.split('/').at(-2);

export class MockFarm {
  root = fs.mkdtempSync(join(tmpdir(), 'formwork-farm-'));
  batchLimit = 64 << 10;
  results = new Map();
  operations = new Map();
  partial = new Map();
  children = new Set();
  /** Every call, as `{ method, request, metadata, peer }`. */
  calls = [];
  /** By method: `(request, proceed, call)`, which answers in place of the usual handler. */
  faults = {};
  /** The `{ uid, gid }` that commands run as, where the test is root. */
  user;

  static async start(t, channelOptions) {
    const farm = new MockFarm();
    const server = new grpc.Server(channelOptions);
    for (const [method, [service, requestType, responseType]] of Object.entries(methods)) {
      const streamed = ['Read', 'Execute', 'WaitExecution'].includes(method);
      server.register(
        `/${service}/${method}`,
        (call, answer) => farm.serve(method, call, answer),
        (response) => encode(responseType, response),
        (bytes) => decode(requestType, bytes),
        streamed ? 'serverStream' : method === 'Write' ? 'clientStream' : 'unary',
      );
    }
    farm.port = await new Promise((settle, fail) =>
      server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (error, port) =>
        error ? fail(error) : settle(port),
      ),
    );
    farm.url = `grpc://127.0.0.1:${farm.port}`;
    farm.stop = () => server.forceShutdown();
    t.after(() => {
      farm.stop();
      for (const child of farm.children) process.kill(-child.pid, 'SIGKILL');
      fs.rmSync(farm.root, { recursive: true, force: true, maxRetries: 5 });
    });
    return farm;
  }

  async serve(method, call, answer) {
    const { request, metadata } = call;
    this.calls.push({ method, request, metadata, peer: call.getPeer() });
    try {
      assert.ok(metadata.get(metadataHeader)[0], 'no RequestMetadata');
      const proceed = () => this[method](request, call);
      const response = await (this.faults[method] ? this.faults[method](request, proceed, call) : proceed());
      if (answer) answer(null, response);
      else call.end();
    } catch (error) {
      const failure = error instanceof Error ? refusal(status.INVALID_ARGUMENT, error.message) : error;
      if (answer) answer(failure);
      else call.emit('error', failure);
    }
  }

  /** A fault for the next `times` calls only. */
  inject(method, fault, times = 1) {
    this.faults[method] = (request, proceed, call) =>
      times-- > 0 ? fault(request, proceed, call) : proceed();
  }

  requests(method) {
    return this.calls.filter((call) => call.method === method).map(({ request }) => request);
  }

  has = (hash) => hash === sha256('') || fs.existsSync(join(this.root, hash));
  evict = (hash) => fs.rmSync(join(this.root, hash));

  get(hash) {
    if (!this.has(hash)) throw refusal(status.NOT_FOUND, hash);
    return hash === sha256('') ? Buffer.alloc(0) : fs.readFileSync(join(this.root, hash));
  }

  put(bytes) {
    const hash = sha256(bytes);
    if (!fs.existsSync(join(this.root, hash)))
      fs.writeFileSync(join(this.root, hash), bytes, { mode: 0o444 });
    return { hash, sizeBytes: bytes.length || undefined };
  }

  /** The Action and Command of each Execute so far. */
  executed() {
    return this.requests('Execute').map(({ actionDigest }) => {
      const action = decode('Action', this.get(actionDigest.hash));
      return { action, command: decode('Command', this.get(action.commandDigest.hash)) };
    });
  }

  GetCapabilities() {
    return {
      cacheCapabilities: { digestFunction: [1], maxBatchTotalSizeBytes: this.batchLimit },
      executionCapabilities: { execEnabled: true },
      lowApiVersion: { major: 2 },
    };
  }

  GetActionResult({ actionDigest }) {
    if (!this.results.has(actionDigest.hash)) throw refusal(status.NOT_FOUND);
    return this.results.get(actionDigest.hash);
  }

  FindMissingBlobs({ blobDigests }) {
    return { missingBlobDigests: blobDigests.filter(({ hash }) => !this.has(hash)) };
  }

  BatchUpdateBlobs(request) {
    assert.ok(encode('BatchUpdateBlobsRequest', request).length < this.batchLimit, 'the batch is too large');
    for (const { digest, data } of request.requests) assert.equal(this.put(data).hash, digest.hash);
    return { responses: request.requests.map(({ digest }) => ({ digest, status: {} })) };
  }

  BatchReadBlobs({ digests }) {
    const responses = digests.map((digest) =>
      this.has(digest.hash) ? { digest, data: this.get(digest.hash) } : { digest, status: { code: 5 } },
    );
    assert.ok(encode('BatchReadBlobsResponse', { responses }).length < this.batchLimit, 'too large');
    return { responses };
  }

  Read({ resourceName }, call) {
    const bytes = this.get(hashIn(resourceName));
    for (let at = 0; at < bytes.length; at += 100_000) call.write({ data: bytes.subarray(at, at + 100_000) });
  }

  /** With `most`, it breaks off after that many messages. */
  async Write(_, call, most = Infinity) {
    let name;
    for await (const { resourceName, writeOffset, data, finishWrite } of call.iterator({
      destroyOnReturn: false,
    })) {
      name ??= resourceName;
      const before = this.partial.get(name) ?? Buffer.alloc(0);
      assert.equal(writeOffset, before.length);
      const bytes = Buffer.concat([before, data]);
      this.partial.set(name, bytes);
      if (--most === 0) throw refusal(status.UNAVAILABLE);
      if (!finishWrite) continue;
      assert.equal(this.put(bytes).hash, hashIn(name));
      return { committedSize: bytes.length };
    }
    throw refusal(status.INVALID_ARGUMENT, 'unfinished');
  }

  QueryWriteStatus({ resourceName }) {
    return { committedSize: this.partial.get(resourceName).length };
  }

  async Execute(request, call) {
    await this.WaitExecution({ name: this.begin(request) }, call);
  }

  async WaitExecution({ name }, call) {
    if (!this.operations.has(name)) throw refusal(status.NOT_FOUND);
    call.write({ name });
    this.finish(call, await this.operations.get(name));
  }

  CancelOperation() {
    return {};
  }

  begin(request) {
    const name = `operations/${randomUUID()}`;
    this.operations.set(name, this.run(request));
    return name;
  }

  finish(call, response) {
    call.write({ done: true, response: pack('ExecuteResponse', response) });
  }

  async run({ actionDigest, skipCacheLookup }) {
    const cached = !skipCacheLookup && this.results.get(actionDigest.hash);
    if (cached) return { result: cached, cachedResult: true };
    const directory = fs.mkdtempSync(join(this.root, 'action '));
    let action, command;
    try {
      action = decode('Action', this.get(actionDigest.hash));
      command = decode('Command', this.get(action.commandDigest.hash));
      this.layOut(action.inputRootDigest, directory);
    } catch (error) {
      if (error instanceof Error)
        return { status: { code: status.INVALID_ARGUMENT, message: error.message } };
      const missing = pack('google.rpc.PreconditionFailure', { violations: [{ type: 'MISSING' }] });
      return { status: { code: status.FAILED_PRECONDITION, details: [missing] } };
    }

    const logs = ['stdout', 'stderr'].map((name) => `${directory}.${name}`);
    const files = logs.map((path) => fs.openSync(path, 'w'));
    const env = Object.fromEntries(command.environmentVariables.map(({ name, value }) => [name, value]));
    const [program, ...args] = command.arguments;
    if (this.user) {
      fs.chmodSync(this.root, 0o755);
      fs.chownSync(directory, this.user.uid, this.user.gid);
    }
    const stdio = ['ignore', ...files];
    const child = spawn(program, args, { cwd: directory, env, stdio, detached: true, ...this.user });
    for (const file of files) fs.closeSync(file);
    if (child.pid) this.children.add(child);
    const [exitCode] = await once(child, 'exit').catch(() => [127]);
    this.children.delete(child);
    if (exitCode === null) return { status: { code: status.CANCELLED } };

    const outputDirectories = command.outputPaths
      .filter((path) => fs.existsSync(join(directory, path)))
      .map((path) => {
        const children = [];
        const root = this.gather(join(directory, path), children);
        return { path, treeDigest: this.put(encode('Tree', { root, children })) };
      });
    const [stdoutDigest, stderrDigest] = logs.map((path) => this.put(fs.readFileSync(path)));
    const result = { exitCode, outputDirectories, stdoutDigest, stderrDigest };
    if (exitCode === 0 && !action.doNotCache) this.results.set(actionDigest.hash, result);
    return { result };
  }

  layOut(digest, path) {
    const { files, directories, symlinks } = decode('Directory', this.get(digest.hash));
    for (const nodes of [files, directories, symlinks]) {
      const names = nodes.map(({ name }) => Buffer.from(name));
      assert.deepEqual(names, names.toSorted(Buffer.compare), 'a directory is not sorted');
    }
    fs.mkdirSync(path, { recursive: true });
    for (const { name, digest, isExecutable } of files) {
      const bytes = this.get(digest.hash);
      if (isExecutable) fs.writeFileSync(join(path, name), bytes, { mode: 0o555 });
      else fs.linkSync(join(this.root, this.put(bytes).hash), join(path, name));
    }
    for (const { name, target } of symlinks) fs.symlinkSync(target, join(path, name));
    for (const { name, digest } of directories) this.layOut(digest, join(path, name));
  }

  gather(path, children) {
    const [files, directories] = [[], []];
    for (const name of fs.readdirSync(path).sort()) {
      const each = join(path, name);
      if (fs.lstatSync(each).isFile()) files.push({ name, digest: this.put(fs.readFileSync(each)) });
      else {
        const child = this.gather(each, children);
        children.push(child);
        directories.push({ name, digest: { hash: sha256(child), sizeBytes: child.length || undefined } });
      }
    }
    return encode('Directory', { files, directories });
  }
}
