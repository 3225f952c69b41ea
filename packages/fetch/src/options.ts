export interface FetchOptions {
  /** Seconds to wait for a connection. */
  connectTimeout?: number;
  /** Seconds to wait for an answer, connecting included, and then for each further piece of it. */
  stallTimeout?: number;
  maxRedirects?: number;
  /** The longest pause, in seconds, that a server may ask for and still be tried again. */
  maxRetryAfter?: number;
  /** By origin, headers to send there. `${NAME}` in a value stands for an environment variable. */
  headers?: Record<string, Record<string, string>>;
}

export const defaults = {
  connectTimeout: 10,
  stallTimeout: 20,
  maxRedirects: 10,
  maxRetryAfter: 60,
  headers: {},
};

const seconds = { type: 'number', exclusiveMinimum: 0, maximum: 86400 };
const originHint = 'Each key is an origin, https://HOST or https://HOST:PORT, with no path.';

export const optionsSchema = {
  type: 'object',
  additionalProperties: false,
  properties: {
    connectTimeout: seconds,
    stallTimeout: seconds,
    maxRedirects: { type: 'integer', minimum: 0, maximum: 100 },
    maxRetryAfter: { type: 'number', minimum: 0, maximum: 86400 },
    headers: {
      type: 'object',
      description: originHint,
      propertyNames: { description: originHint, pattern: '^https?://[^/?#@\\s]+/?$' },
      additionalProperties: { type: 'object', additionalProperties: { type: 'string' } },
    },
  },
};
