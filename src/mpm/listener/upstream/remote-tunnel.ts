import { toBuffer } from "../../../http/bytes.js";
import { ResponseHeadReader } from "../../../http/response-head.js";
import { type Attempt, NO_HANDLER, type Socket } from "../../../transport/transport.js";

const MAX_HEAD_BYTES = 16 * 1024;

/** Asks the proxy at the other end for a tunnel. `done` is called once and later, with the cause if there is none. */
export function askForTunnel(socket: Socket, lines: string, done: (fault: string | undefined) => void): Attempt {
  const reader = new ResponseHeadReader(MAX_HEAD_BYTES);
  const abort = (): void => {
    socket.handler = NO_HANDLER;
    socket.abort();
  };
  const fail = (fault: string): void => {
    abort();
    done(fault);
  };
  const onEnd = (): void => fail("the connection closed");
  socket.handler = {
    onData(bytes, start, end) {
      const stop = reader.read(bytes, start, end);
      const { head, fault } = reader;
      if (fault !== undefined) return fail(fault);
      if (head === undefined) return;
      if (head.status < 200 || head.status >= 300) return fail(`the answer was ${head.status}`);
      // A TLS server says nothing before it is greeted.
      if (stop < end) return fail("its answer was followed by other bytes");
      done(undefined);
    },
    onEnd,
    onClose: onEnd,
    onDrain() {},
  };
  socket.write(toBuffer(`${lines}\r\n`));
  return { abort };
}
