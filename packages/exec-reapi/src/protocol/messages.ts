import protobuf from 'protobufjs/light.js';

/**
 * The messages and fields that this client uses, as `[number, type]`. A name without a package is in
 * build.bazel.remote.execution.v2. A test compares all of it with the protocol's own files.
 */
export const messages = {
  Digest: { hash: [1, 'string'], sizeBytes: [2, 'int64'] },
  FileNode: { name: [1, 'string'], digest: [2, 'Digest'], isExecutable: [4, 'bool'] },
  DirectoryNode: { name: [1, 'string'], digest: [2, 'Digest'] },
  SymlinkNode: { name: [1, 'string'], target: [2, 'string'] },
  Directory: {
    files: [1, 'FileNode[]'],
    directories: [2, 'DirectoryNode[]'],
    symlinks: [3, 'SymlinkNode[]'],
  },
  // Directories left as bytes: their digests cover fields that are not declared here.
  Tree: { root: [1, 'bytes'], children: [2, 'bytes[]'] },

  'Platform.Property': { name: [1, 'string'], value: [2, 'string'] },
  Platform: { properties: [1, 'Platform.Property[]'] },
  'Command.EnvironmentVariable': { name: [1, 'string'], value: [2, 'string'] },
  Command: {
    arguments: [1, 'string[]'],
    environmentVariables: [2, 'Command.EnvironmentVariable[]'],
    outputDirectories: [4, 'string[]'],
    platform: [5, 'Platform'],
    outputPaths: [7, 'string[]'],
  },
  Action: {
    commandDigest: [1, 'Digest'],
    inputRootDigest: [2, 'Digest'],
    timeout: [6, 'google.protobuf.Duration'],
    doNotCache: [7, 'bool'],
    salt: [9, 'bytes'],
    platform: [10, 'Platform'],
  },

  OutputDirectory: { path: [1, 'string'], treeDigest: [3, 'Digest'] },
  ActionResult: {
    outputDirectories: [3, 'OutputDirectory[]'],
    exitCode: [4, 'int32'],
    stdoutRaw: [5, 'bytes'],
    stdoutDigest: [6, 'Digest'],
    stderrRaw: [7, 'bytes'],
    stderrDigest: [8, 'Digest'],
  },
  GetActionResultRequest: {
    instanceName: [1, 'string'],
    actionDigest: [2, 'Digest'],
    inlineStdout: [3, 'bool'],
    inlineStderr: [4, 'bool'],
  },
  ExecuteRequest: { instanceName: [1, 'string'], skipCacheLookup: [3, 'bool'], actionDigest: [6, 'Digest'] },
  ExecuteResponse: {
    result: [1, 'ActionResult'],
    cachedResult: [2, 'bool'],
    status: [3, 'google.rpc.Status'],
    message: [5, 'string'],
  },
  WaitExecutionRequest: { name: [1, 'string'] },

  FindMissingBlobsRequest: { instanceName: [1, 'string'], blobDigests: [2, 'Digest[]'] },
  FindMissingBlobsResponse: { missingBlobDigests: [2, 'Digest[]'] },
  'BatchUpdateBlobsRequest.Request': { digest: [1, 'Digest'], data: [2, 'bytes'] },
  BatchUpdateBlobsRequest: {
    instanceName: [1, 'string'],
    requests: [2, 'BatchUpdateBlobsRequest.Request[]'],
  },
  'BatchUpdateBlobsResponse.Response': { digest: [1, 'Digest'], status: [2, 'google.rpc.Status'] },
  BatchUpdateBlobsResponse: { responses: [1, 'BatchUpdateBlobsResponse.Response[]'] },
  BatchReadBlobsRequest: { instanceName: [1, 'string'], digests: [2, 'Digest[]'] },
  'BatchReadBlobsResponse.Response': {
    digest: [1, 'Digest'],
    data: [2, 'bytes'],
    status: [3, 'google.rpc.Status'],
  },
  BatchReadBlobsResponse: { responses: [1, 'BatchReadBlobsResponse.Response[]'] },

  GetCapabilitiesRequest: { instanceName: [1, 'string'] },
  CacheCapabilities: { digestFunction: [1, 'int32[]'], maxBatchTotalSizeBytes: [4, 'int64'] },
  ExecutionCapabilities: { execEnabled: [2, 'bool'] },
  ServerCapabilities: {
    cacheCapabilities: [1, 'CacheCapabilities'],
    executionCapabilities: [2, 'ExecutionCapabilities'],
    lowApiVersion: [4, 'build.bazel.semver.SemVer'],
  },
  ToolDetails: { toolName: [1, 'string'] },
  RequestMetadata: {
    toolDetails: [1, 'ToolDetails'],
    actionId: [2, 'string'],
    toolInvocationId: [3, 'string'],
    correlatedInvocationsId: [4, 'string'],
    targetId: [6, 'string'],
  },

  'build.bazel.semver.SemVer': { major: [1, 'int32'] },
  'google.bytestream.ReadRequest': { resourceName: [1, 'string'] },
  'google.bytestream.ReadResponse': { data: [10, 'bytes'] },
  'google.bytestream.WriteRequest': {
    resourceName: [1, 'string'],
    writeOffset: [2, 'int64'],
    finishWrite: [3, 'bool'],
    data: [10, 'bytes'],
  },
  'google.bytestream.WriteResponse': { committedSize: [1, 'int64'] },
  'google.bytestream.QueryWriteStatusRequest': { resourceName: [1, 'string'] },
  'google.bytestream.QueryWriteStatusResponse': { committedSize: [1, 'int64'], complete: [2, 'bool'] },
  'google.longrunning.Operation': {
    name: [1, 'string'],
    done: [3, 'bool'],
    error: [4, 'google.rpc.Status'],
    response: [5, 'google.protobuf.Any'],
  },
  'google.longrunning.CancelOperationRequest': { name: [1, 'string'] },
  'google.protobuf.Any': { typeUrl: [1, 'string'], value: [2, 'bytes'] },
  'google.protobuf.Duration': { seconds: [1, 'int64'], nanos: [2, 'int32'] },
  'google.protobuf.Empty': {},
  'google.rpc.Status': { code: [1, 'int32'], message: [2, 'string'], details: [3, 'google.protobuf.Any[]'] },
  'google.rpc.RetryInfo': { retryDelay: [1, 'google.protobuf.Duration'] },
  'google.rpc.PreconditionFailure.Violation': { type: [1, 'string'] },
  'google.rpc.PreconditionFailure': { violations: [1, 'google.rpc.PreconditionFailure.Violation[]'] },
} as const;

const v2 = 'build.bazel.remote.execution.v2';
const cas = `${v2}.ContentAddressableStorage`;
const bytes = 'google.bytestream';

/** Each as `[service, request, response]`. */
export const methods = {
  GetCapabilities: [`${v2}.Capabilities`, 'GetCapabilitiesRequest', 'ServerCapabilities'],
  GetActionResult: [`${v2}.ActionCache`, 'GetActionResultRequest', 'ActionResult'],
  Execute: [`${v2}.Execution`, 'ExecuteRequest', 'google.longrunning.Operation'],
  WaitExecution: [`${v2}.Execution`, 'WaitExecutionRequest', 'google.longrunning.Operation'],
  CancelOperation: [
    'google.longrunning.Operations',
    'google.longrunning.CancelOperationRequest',
    'google.protobuf.Empty',
  ],
  FindMissingBlobs: [cas, 'FindMissingBlobsRequest', 'FindMissingBlobsResponse'],
  BatchUpdateBlobs: [cas, 'BatchUpdateBlobsRequest', 'BatchUpdateBlobsResponse'],
  BatchReadBlobs: [cas, 'BatchReadBlobsRequest', 'BatchReadBlobsResponse'],
  Read: [`${bytes}.ByteStream`, `${bytes}.ReadRequest`, `${bytes}.ReadResponse`],
  Write: [`${bytes}.ByteStream`, `${bytes}.WriteRequest`, `${bytes}.WriteResponse`],
  QueryWriteStatus: [
    `${bytes}.ByteStream`,
    `${bytes}.QueryWriteStatusRequest`,
    `${bytes}.QueryWriteStatusResponse`,
  ],
} as const;

export const metadataHeader = `${v2}.requestmetadata-bin`;
/** In the enumeration DigestFunction. */
export const sha256Function = 1;

type Messages = typeof messages;
type Name = keyof Messages;
type Scalars = { string: string; bytes: Buffer; bool: boolean; int32: number; int64: number };
type TypeOf<Field> = Field extends readonly [number, infer T] ? T : never;

type Decoded<T> = T extends `${infer Item}[]`
  ? NonNullable<Decoded<Item>>[]
  : T extends Name
    ? Message<T> | null
    : Scalars[T & keyof Scalars];
type Given<T> = T extends `${infer Item}[]`
  ? readonly Given<Item>[]
  : T extends Name
    ? Draft<T>
    : Scalars[T & keyof Scalars];

/** As received: an absent field has its default, and an absent message is null. */
export type Message<N extends Name> = { [F in keyof Messages[N]]: Decoded<TypeOf<Messages[N][F]>> };
/** As sent. A field that is given is written even if it has the default, so digested messages leave those out. */
export type Draft<N extends Name> = { [F in keyof Messages[N]]?: Given<TypeOf<Messages[N][F]>> | undefined };

export type Method = keyof typeof methods;
export type Request<M extends Method> = Draft<(typeof methods)[M][1]>;
export type Response<M extends Method> = Message<(typeof methods)[M][2]>;

const flat = (name: string) => name.replaceAll('.', '_');
const root = new protobuf.Root();
const types = new Map<string, protobuf.Type>();
for (const [name, fields] of Object.entries(messages)) {
  const type = new protobuf.Type(flat(name));
  for (const [field, [id, kind]] of Object.entries<readonly [number, string]>(fields)) {
    const rule = kind.endsWith('[]') ? 'repeated' : undefined;
    type.add(new protobuf.Field(field, id, flat(kind.replace('[]', '')), rule));
  }
  root.add(type);
  types.set(name, type);
}

export function encode<N extends Name>(name: N, message: Draft<N>): Buffer {
  return types.get(name)!.encode(message).finish() as Buffer;
}

export function decode<N extends Name>(name: N, data: Uint8Array): Message<N> {
  const type = types.get(name)!;
  return type.toObject(type.decode(data), { longs: Number, defaults: true, arrays: true }) as Message<N>;
}
