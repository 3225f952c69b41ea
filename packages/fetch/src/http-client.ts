import { unescape } from 'node:querystring';
import {
  Cancelled,
  type Download,
  type Environment,
  FetchError,
  type OpenOptions,
  withoutSecrets,
} from '@formwork/core';
import { Agent, type Dispatcher, ProxyAgent } from 'undici';
import { basic, basicAuthorization, configuredHeaders } from './credentials.js';
import { failure, statusFailure } from './failures.js';
import { type NetrcEntry, readNetrc } from './netrc.js';
import type { FetchOptions } from './options.js';
import { proxyFor } from './proxy.js';
import { answersRange, header, type Range, redirectTarget, type Response } from './response.js';
import { type Answer, resuming } from './resumption.js';

type Headers = Record<string, string>;

/** The connections of one build. Each `get` is one attempt; the engine decides on another. */
export class HttpClient {
  /** By the URL of the proxy that is tunnelled through; the empty string for none. */
  private readonly agents = new Map<string, Dispatcher>();
  private netrc: NetrcEntry[] | undefined;

  constructor(
    private readonly options: Required<FetchOptions>,
    private readonly environment: Environment,
  ) {}

  async close(): Promise<void> {
    await Promise.all([...this.agents.values()].map((agent) => agent.destroy()));
  }

  async get(url: URL, options: OpenOptions): Promise<Download> {
    const answer = await this.follow(url, options, options.range, {});
    // From the first address again, since the one that it led to may have been signed for a short time.
    return options.resume
      ? resuming(answer, options, (rest, more) => this.follow(url, options, rest, more))
      : answer.download;
  }

  private async follow(
    first: URL,
    { signal, headers: own }: OpenOptions,
    range: Range | undefined,
    more: Headers,
  ): Promise<Answer> {
    const { maxRedirects, maxRetryAfter } = this.options;
    // Kept by origin, so that a redirect cannot carry them to another.
    const logins = new Map<string, string | undefined>();
    for (let url = first, redirects = 0; ; redirects++) {
      const proxy = proxyFor(url, this.environment);
      const route =
        (redirects > 0 ? `, after a redirect to ${withoutSecrets(url.href)}` : '') +
        (proxy ? `, through the proxy ${proxy.origin}` : '');
      const explain = (error: unknown) =>
        signal.aborted ? new Cancelled('interrupted') : failure(error, route);
      try {
        // What was meant for TLS is not sent without it.
        const stored =
          first.protocol === 'https:' && url.protocol === 'http:' ? undefined : this.storedLogin(url);
        const written = url.username && !url.password && stored ? stored : basicAuthorization(url);
        const login = written ?? logins.get(url.origin);
        logins.set(url.origin, login);
        // Later ones win.
        const headers = {
          ...commonHeaders(range),
          ...more,
          ...(stored && { authorization: stored }),
          ...(url.origin === first.origin && own),
          ...configuredHeaders(url.origin, this.options.headers, this.environment),
          ...(login && { authorization: login }),
        };
        const response = await this.send(url, proxy, headers, signal);
        // Whoever reads the body still gets the error; this is for a body that nobody reads.
        response.body.on('error', () => {});
        const { statusCode: status } = response;
        if (status === 200 || (status === 206 && answersRange(response, range))) {
          const length = header(response, 'content-length');
          const size = length === undefined ? undefined : Number(length);
          return {
            response,
            download: { body: this.read(response, explain), size, partial: status === 206 },
          };
        }
        response.body.destroy();
        if (![301, 302, 303, 307, 308].includes(status)) throw statusFailure(response, maxRetryAfter);
        if (redirects === maxRedirects)
          throw new FetchError(`more than ${maxRedirects} redirects`, 'refused');
        url = redirectTarget(response, url);
      } catch (error) {
        throw explain(error);
      }
    }
  }

  /** From .netrc: the host's first entry, or that of the user whom the address names. */
  private storedLogin({ hostname, username }: URL): string | undefined {
    const entry = (this.netrc ??= readNetrc(this.environment)).find(
      ({ machine, login }) =>
        machine === hostname.replace(/^\[|\]$/g, '') && (username === '' || login === unescape(username)),
    );
    return entry?.password === undefined ? undefined : basic(entry.login ?? '', entry.password);
  }

  private async send(
    url: URL,
    proxy: URL | undefined,
    headers: Record<string, string>,
    interrupt: AbortSignal,
  ) {
    let target = { origin: url.origin, path: url.pathname + url.search, headers };
    // Plain HTTP is handed to the proxy whole, since most proxies tunnel only to port 443.
    const forwarded = proxy && url.protocol === 'http:';
    if (forwarded) {
      const login = basicAuthorization(proxy);
      const more = { host: url.host, ...(login && { 'proxy-authorization': login }) };
      target = { origin: proxy.origin, path: url.origin + target.path, headers: { ...headers, ...more } };
    }

    // undici notices an abort only once it has a connection, so the wait is ended here.
    interrupt.throwIfAborted();
    const stop = new AbortController();
    const abort = () => stop.abort(new Cancelled('interrupted'));
    const stopped = new Promise<never>(
      (_, reject) => (stop.signal.onabort = () => reject(stop.signal.reason)),
    );
    const seconds = this.options.stallTimeout;
    const timer = setTimeout(
      () => stop.abort(new FetchError(`stalled: no answer in ${seconds} s`)),
      seconds * 1000,
    );
    interrupt.addEventListener('abort', abort);
    const forget = () => interrupt.removeEventListener('abort', abort);
    try {
      const agent = this.agent(forwarded ? undefined : proxy);
      const request = agent.request({
        ...target,
        method: 'GET',
        signal: stop.signal,
        headersTimeout: 0,
        bodyTimeout: 0,
        highWaterMark: 1 << 19,
      });
      const response = await Promise.race([stopped, request]);
      response.body.once('close', forget);
      return response;
    } catch (error) {
      forget();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  private agent(proxy: URL | undefined): Dispatcher {
    let agent = this.agents.get(proxy?.href ?? '');
    if (!agent) {
      const timeout = Math.ceil(this.options.connectTimeout * 1000);
      // Node drops each address of a host but the last after 250 ms, which a far server or a busy build exceeds.
      const connect = { timeout, autoSelectFamilyAttemptTimeout: Math.max(250, Math.ceil(timeout / 4)) };
      const token = proxy && basicAuthorization(proxy);
      agent = proxy
        ? new ProxyAgent({
            uri: proxy.origin,
            proxyTls: connect,
            requestTls: connect,
            ...(token && { token }),
          })
        : new Agent({ connect });
      this.agents.set(proxy?.href ?? '', agent);
    }
    return agent;
  }

  /** The clock runs only while this side waits, so a slow disk is no stall. */
  private async *read({ body }: Response, explain: (error: unknown) => Error): AsyncGenerator<Uint8Array> {
    const seconds = this.options.stallTimeout;
    let received = 0;
    const stall = () =>
      body.destroy(new FetchError(`stalled after ${received} bytes: nothing more in ${seconds} s`));
    let timer = setTimeout(stall, seconds * 1000);
    try {
      for await (const chunk of body as AsyncIterable<Buffer>) {
        clearTimeout(timer);
        received += chunk.length;
        yield chunk;
        timer = setTimeout(stall, seconds * 1000);
      }
    } catch (error) {
      // Iterating stops at the error, before what had arrived until then.
      for (let chunk; (chunk = body.read() as Buffer | null); received += chunk.length) yield chunk;
      throw explain(
        error instanceof FetchError
          ? error
          : new FetchError(`the connection was cut after ${received} bytes`),
      );
    } finally {
      clearTimeout(timer);
    }
  }
}

function commonHeaders(range: Range | undefined): Headers {
  const last = range?.end === undefined ? '' : range.end - 1;
  return {
    'user-agent': 'formwork',
    accept: '*/*',
    // Checksums are of the file as published, so nothing is decoded, whatever Content-Encoding says.
    'accept-encoding': 'identity',
    ...(range && (range.end ?? Infinity) > range.start && { range: `bytes=${range.start}-${last}` }),
  };
}
