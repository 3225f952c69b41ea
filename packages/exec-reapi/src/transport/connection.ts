import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { type Build, Cancelled } from '@formwork/core';
import * as grpc from '@grpc/grpc-js';
import { channelCredentials, readHeaders } from './credentials.js';
import { Line } from './line.js';
import { Backoff, FarmError } from '../protocol/farm-error.js';
import type { Address, Options } from '../options.js';
import {
  decode,
  encode,
  metadataHeader,
  type Method,
  methods,
  type Request,
  type Response,
} from '../protocol/messages.js';

/** The action that a call is for, which the server shows in its logs. */
export interface Subject {
  actionId: string;
  targetId: string;
}

interface Channel {
  client: grpc.Client;
  line: Line;
  calls: number;
}

// Servers and proxies commonly allow 100 streams on a connection, and each running action holds one.
const callsPerChannel = 90;

/** Calls to one server, each of which ends: with an answer, a `FarmError`, or the reason it was stopped for. */
export class Connection {
  readonly instanceName: string;
  readonly traffic = new Map<Method, { calls: number; sent: number; received: number }>();
  private readonly stopper = new AbortController();
  readonly signal: AbortSignal = this.stopper.signal;
  private readonly channels: Channel[] = [];
  private readonly retired: Channel[] = [];
  private readonly credentials: grpc.ChannelCredentials;
  private readonly headers: ReturnType<typeof readHeaders>;
  private readonly invocation = randomUUID();
  private readonly patience: number;
  private probe: { time: number; answered: Promise<boolean> } | undefined;

  constructor(
    private readonly address: Address,
    private readonly options: Options,
    private readonly build: Build,
  ) {
    this.instanceName = options.instance ?? '';
    this.credentials = channelCredentials(address, options, build);
    this.headers = readHeaders(address, options, build);
    this.patience = (options.stallTimeout ?? 60) * 1000;
    setMaxListeners(0, this.signal);
    build.signal.addEventListener('abort', this.interrupt);
    if (build.signal.aborted) this.interrupt();
  }

  private readonly interrupt = () => this.stop(new Cancelled('interrupted'));

  /** Ends every call, present and future, with `reason`. */
  private stop(reason: Error): void {
    this.stopper.abort(reason);
  }

  /** If the whole server is out of reach, and not just one kind of worker, the other actions need not wait. */
  async stopIfGone(reason: FarmError): Promise<void> {
    if (!this.signal.aborted && !(await this.ask(Math.min(this.patience, 5000)))) this.stop(reason);
  }

  close(): void {
    this.build.signal.removeEventListener('abort', this.interrupt);
    this.stop(new Cancelled('the build is over'));
    for (const { client } of [...this.channels, ...this.retired]) client.close();
  }

  backoff(most = Infinity): Backoff {
    return new Backoff(Math.min(most, this.options.retries ?? 6), this.signal);
  }

  /** A ByteStream resource of this instance. */
  resource(path: string): string {
    return this.instanceName ? `${this.instanceName}/${path}` : path;
  }

  /** One attempt. With `deadline`, in milliseconds, it is made even after a stop. */
  call<M extends Method>(method: M, request: Request<M>, subject?: Subject, deadline?: number) {
    return new Promise<Response<M>>((resolve, reject) => {
      const { client, line, wire, metadata, watch, failure } = this.prepare(method, subject, !deadline);
      const limit = deadline ? { deadline: Date.now() + deadline } : {};
      let stalled = false;
      const call = watch(
        client.makeUnaryRequest(...wire, request, metadata, limit, (error, response) => {
          watchdog.stop();
          if (error) reject(failure(error, stalled));
          else resolve(response!);
        }),
      );
      const watchdog = line.watch(this.patience, () => ((stalled = true), call.cancel()));
    });
  }

  /** One attempt. With `slow`, the stream may be silent for as long as the server answers other calls. */
  async *stream<M extends Method>(method: M, request: Request<M>, subject?: Subject, slow = false) {
    const { client, line, wire, metadata, watch, failure } = this.prepare(method, subject);
    const call = watch(client.makeServerStreamRequest(...wire, request, metadata));
    call.on('error', () => {});
    let [stalled, ended] = [false, false];
    const watchdog = line.watch(this.patience, async () => {
      if (slow && (await this.answers())) return void (ended || watchdog.restart());
      stalled = true;
      call.cancel();
    });
    try {
      for await (const response of call) {
        // A slow disk here is no silence there.
        watchdog.stop();
        yield response as Response<M>;
        watchdog.restart();
      }
    } catch (error) {
      throw failure(error as grpc.ServiceError, stalled);
    } finally {
      ended = true;
      watchdog.stop();
      call.cancel();
    }
  }

  /** One attempt. The server may answer before the last request, if it has the blob by then. */
  async write(requests: AsyncIterable<Request<'Write'>>): Promise<Response<'Write'>> {
    const { client, line, wire, metadata, watch, failure } = this.prepare('Write');
    let call!: grpc.ClientWritableStream<Request<'Write'>>;
    let [ended, stalled, wake] = [false, false, () => {}];
    const answer = new Promise<Response<'Write'>>((resolve, reject) => {
      call = client.makeClientStreamRequest(...wire, metadata, (error, response) => {
        ended = true;
        if (error) reject(failure(error, stalled));
        else resolve(response!);
        wake();
      });
    });
    answer.catch(() => {});
    watch(call).on('error', () => {});
    const watchdog = line.watch(this.patience, () => ((stalled = true), call.cancel()));
    try {
      for await (const request of requests) {
        if (!ended) await new Promise<void>((done) => call.write(request, (wake = () => done())));
        if (ended) break;
        watchdog.restart();
      }
      call.end();
      return await answer;
    } finally {
      watchdog.stop();
      call.cancel();
    }
  }

  /** Whether the server is alive. Pings would tell, but servers hang up on clients that send them often. */
  private answers(): Promise<boolean> {
    if (!this.probe || Date.now() - this.probe.time >= this.patience) {
      this.probe = { time: Date.now(), answered: this.ask() };
    }
    return this.probe.answered;
  }

  private ask(deadline?: number): Promise<boolean> {
    return this.call('GetCapabilities', { instanceName: this.instanceName }, undefined, deadline).then(
      () => true,
      (error: unknown) => !(error instanceof FarmError && error.unreachable),
    );
  }

  private prepare<M extends Method>(method: M, subject?: Subject, stoppable = true) {
    if (stoppable) this.signal.throwIfAborted();
    const [service, requestType, responseType] = methods[method];
    const traffic = this.traffic.get(method) ?? { calls: 0, sent: 0, received: 0 };
    this.traffic.set(method, traffic);
    traffic.calls++;
    const channel = this.channels.find(({ calls }) => calls < callsPerChannel) ?? this.open();

    const serialize = (request: Request<M>) => {
      const bytes = encode(requestType, request);
      traffic.sent += bytes.length;
      return bytes;
    };
    const deserialize = (bytes: Buffer) => {
      traffic.received += bytes.length;
      return decode(responseType, bytes) as Response<M>;
    };
    const watch = <C extends grpc.ClientUnaryCall>(call: C): C => {
      const cancel = () => call.cancel();
      channel.calls++;
      if (stoppable) this.signal.addEventListener('abort', cancel);
      return call.once('status', () => {
        channel.calls--;
        this.signal.removeEventListener('abort', cancel);
      });
    };
    const failure = (error: grpc.ServiceError, stalled = false): unknown => {
      if (this.signal.aborted) return this.signal.reason;
      if (!stalled && error.code !== grpc.status.DEADLINE_EXCEEDED) {
        const unreachable = error.code === grpc.status.UNAVAILABLE;
        return Object.assign(this.farmError(method, error), { unreachable });
      }
      // The connection may be dead without anyone having said so.
      const at = this.channels.indexOf(channel);
      if (at >= 0) this.retired.push(...this.channels.splice(at, 1));
      const silence = new FarmError(
        `${method}: no answer in ${this.patience / 1000} s`,
        grpc.status.UNAVAILABLE,
      );
      return Object.assign(silence, { unreachable: true });
    };
    const wire = [`/${service}/${method}`, serialize, deserialize] as const;
    return {
      client: channel.client,
      line: channel.line,
      wire,
      metadata: this.metadata(subject),
      watch,
      failure,
    };
  }

  private farmError(method: Method, { code, details: text = '', metadata }: grpc.ServiceError): FarmError {
    // A server may repeat the header that it refuses.
    const message = this.headers.secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
    try {
      const [rich] = metadata.get('grpc-status-details-bin');
      const { details } = decode('google.rpc.Status', rich as Buffer);
      return FarmError.from(method, { code, message, details });
    } catch {
      return FarmError.from(method, { code, message, details: [] });
    }
  }

  private metadata(subject: Subject | undefined): grpc.Metadata {
    const metadata = new grpc.Metadata();
    for (const [name, value] of this.headers.values) metadata.set(name, value);
    const ids = { toolInvocationId: this.invocation, correlatedInvocationsId: this.invocation };
    const toolDetails = { toolName: 'formwork' };
    metadata.set(metadataHeader, encode('RequestMetadata', { toolDetails, ...ids, ...subject }));
    return metadata;
  }

  private open(): Channel {
    const serverName = this.options.tls?.serverName;
    const line = new Line();
    const client = new grpc.Client(
      `dns:${this.address.host}:${this.address.port}`,
      line.noting(this.credentials),
      {
        // Otherwise the channels would share one connection.
        'grpc.use_local_subchannel_pool': 1,
        'grpc.initial_reconnect_backoff_ms': 100,
        'grpc.max_reconnect_backoff_ms': 1000,
        'grpc.max_receive_message_length': 64 << 20,
        'grpc.service_config_disable_resolution': 1,
        'grpc.enable_retries': 0,
        'grpc.enable_channelz': 0,
        // The default of 64 KiB would allow that much for each round trip.
        'grpc-node.flow_control_window': 8 << 20,
        'grpc-node.max_session_memory': 1024,
        ...(serverName && { 'grpc.ssl_target_name_override': serverName }),
      },
    );
    const channel = { client, line, calls: 0 };
    this.channels.push(channel);
    return channel;
  }
}
