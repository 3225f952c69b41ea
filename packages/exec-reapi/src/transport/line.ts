// Whether bytes still move between here and the server. A call's own messages cannot tell: on a slow line one
// message takes long, and waits behind those of the other calls on its connection.
import type { Socket } from 'node:net';
import type { ChannelCredentials } from '@grpc/grpc-js';

/** Time is counted in ticks, so that a spell in which this process is busy counts as one at most. */
const ticks = 4;
/**
 * Less than this is a trickle. It may be the server's receipts for what the system has yet to send, or only its
 * pings beside a call that hangs, so it makes a wait longer but not endless.
 */
const bulk = 16 << 10;
const trickleFactor = 10;

export interface Watchdog {
  /** Starts the wait anew. */
  restart(): void;
  stop(): void;
}

/** The sockets of one gRPC channel. */
export class Line {
  /** A host's addresses may be tried at once, and it is not always the last that is kept. */
  private readonly sockets: Socket[] = [];

  /**
   * Credentials that also note each socket. grpc-js has no public way to its sockets or their byte counts,
   * and this is the one method that is given them.
   */
  noting(credentials: ChannelCredentials): ChannelCredentials {
    const noting = Object.create(credentials) as ChannelCredentials;
    noting._createSecureConnector = (...args) => {
      const connector = credentials._createSecureConnector(...args);
      const connect = connector.connect.bind(connector);
      connector.connect = (socket) => {
        this.sockets.push(socket);
        return connect(socket);
      };
      return connector;
    };
    return noting;
  }

  private get moved(): number {
    return this.sockets.reduce((sum, socket) => sum + socket.bytesRead + socket.bytesWritten, 0);
  }

  /** Calls `stalled` once nothing has moved for `patience` milliseconds. */
  watch(patience: number, stalled: () => void): Watchdog {
    let timer: NodeJS.Timeout | undefined;
    const stop = () => clearInterval(timer);
    const restart = () => {
      stop();
      let [last, lastBulk, silent, trickling] = [this.moved, this.moved, 0, 0];
      timer = setInterval(() => {
        const { moved } = this;
        [silent, last] = [moved === last ? silent + 1 : 0, moved];
        if (moved - lastBulk >= bulk) [lastBulk, trickling] = [moved, 0];
        if (silent < ticks && ++trickling < ticks * trickleFactor) return;
        stop();
        stalled();
      }, patience / ticks);
    };
    restart();
    return { restart, stop };
  }
}
