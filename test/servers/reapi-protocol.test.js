// Compares the messages that exec-reapi declares with the protocol's own .proto files.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import protobuf from 'protobufjs';
import { messages, methods, sha256Function } from '../../packages/exec-reapi/dist/protocol/messages.js';
import { needsWorker, workerDirectory } from './reapi-worker.js';

const v2 = 'build.bazel.remote.execution.v2';
const fullName = (name) => (/^[A-Z]/.test(name) ? `.${v2}.${name}` : `.${name}`);

function published() {
  const folders = [
    join(workerDirectory(), 'proto'),
    dirname(createRequire(import.meta.url).resolve('protobufjs')),
  ];
  const root = new protobuf.Root();
  root.resolvePath = (_, file) => folders.map((folder) => join(folder, file)).find(existsSync) ?? file;
  return root
    .loadSync([
      'build/bazel/remote/execution/v2/remote_execution.proto',
      'google/bytestream/bytestream.proto',
      'google/rpc/error_details.proto',
    ])
    .resolveAll();
}

test('every field has its number, type and repetition', needsWorker, () => {
  const root = published();
  for (const [name, fields] of Object.entries(messages)) {
    const type = root.lookupType(fullName(name));
    for (const [field, [number, kind]] of Object.entries(fields)) {
      const real = type.fields[field] ?? type.fields[field.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`)];
      assert.ok(real, `${name} has no ${field}`);
      const item = kind.replace('[]', '');
      // On the wire an enumeration is an int32, and the directories of a Tree are bytes.
      const asBytes = name === 'Tree' && real.resolvedType.name === 'Directory';
      const realType =
        real.resolvedType instanceof protobuf.Enum
          ? 'int32'
          : asBytes
            ? 'bytes'
            : (real.resolvedType?.fullName ?? real.type);
      assert.deepEqual(
        [number, item in messages ? fullName(item) : item, item !== kind],
        [real.id, realType, real.repeated],
        `${name}.${field}`,
      );
    }
  }
  assert.equal(root.lookupEnum(`${v2}.DigestFunction.Value`).values.SHA256, sha256Function);
});

test('every method has its service, request and response', needsWorker, () => {
  const root = published();
  for (const [name, [service, request, response]] of Object.entries(methods)) {
    const { resolvedRequestType, resolvedResponseType } = root.lookupService(`.${service}`).methods[name];
    assert.deepEqual(
      [fullName(request), fullName(response)],
      [resolvedRequestType.fullName, resolvedResponseType.fullName],
    );
  }
});
