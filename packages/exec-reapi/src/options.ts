import { UsageError } from '@formwork/core';

export interface Options {
  url?: string;
  instance?: string;
  tls?: { ca?: string; certificate?: string; key?: string; serverName?: string };
  headers?: Record<string, string>;
  platform?: Record<string, string>;
  networkPlatform?: Record<string, string>;
  concurrency?: number;
  fallback?: boolean;
  lazyOutputs?: boolean;
  path?: string;
  shell?: string;
  salt?: string;
  retries?: number;
  stallTimeout?: number;
  actionTimeout?: number;
}

const text = (description: string) => ({ type: 'string', description });
const flag = (description: string) => ({ type: 'boolean', description });
const count = (minimum: number, description: string) => ({ type: 'integer', minimum, description });
const object = (properties: object) => ({
  type: 'object',
  additionalProperties: false,
  properties,
});

export const optionsSchema = object({
  url: text('grpc://HOST:PORT, or grpcs://HOST:PORT for TLS. Without it the plugin does nothing.'),
  instance: text('The instance name.'),
  tls: object({
    ca: text("A PEM file with the authorities to trust, in place of Node's."),
    certificate: text('A PEM file with the client certificate.'),
    key: text('A PEM file with its private key.'),
    serverName: text("The name in the server's certificate, if not HOST."),
  }),
  headers: {
    type: 'object',
    description: 'Sent with every call. `${NAME}` in a value stands for an environment variable.',
    additionalProperties: { type: 'string' },
  },
  platform: {
    type: 'object',
    description: "Platform properties. A form's execution constraints override them.",
    additionalProperties: { type: 'string' },
  },
  networkPlatform: {
    type: 'object',
    description: 'Further platform properties for steps that ask for the network.',
    additionalProperties: { type: 'string' },
  },
  concurrency: count(1, 'Remote actions at once.'),
  fallback: flag('Run on this machine what the server fails to run.'),
  lazyOutputs: flag('Download an output only when its bytes are needed here.'),
  path: text("The PATH of functions, in place of the worker's own."),
  shell: text("The path of a POSIX worker's shell."),
  salt: text('Any text. Changing it leaves all earlier remote results unused.'),
  retries: count(0, 'Further attempts after a passing failure.'),
  stallTimeout: {
    type: 'number',
    exclusiveMinimum: 0,
    maximum: 86400,
    description: 'Seconds that the server may be silent.',
  },
  actionTimeout: count(1, "Seconds that a function may run, in place of the server's default."),
});

export interface Address {
  /** Canonical, with its port. */
  url: string;
  host: string;
  port: string;
  secure: boolean;
}

export function parseAddress(url: string): Address {
  const [, scheme, host, port] =
    /^(grpcs?):\/\/([\w.-]+|\[[\da-f:.]+\])(?::([1-9]\d{0,4}))?\/?$/.exec(url.toLowerCase()) ?? [];
  if (!host || Number(port) > 65535) {
    throw new UsageError({
      message: `\`${url.replace(/[^/]*@/, '***@').replace(/\?.*/s, '?***')}\` is not the address of a remote executor`,
      hint: 'Write grpc://HOST:PORT, or grpcs://HOST:PORT for TLS. The instance name and credentials are options of exec-reapi.',
    });
  }
  const secure = scheme === 'grpcs';
  const number = port ?? (secure ? '443' : '80');
  return { url: `${scheme}://${host}:${number}`, host, port: number, secure };
}
