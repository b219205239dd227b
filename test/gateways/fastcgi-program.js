/** A FastCGI program that accepts on its standard input. It answers with what it knows, or does as the query says. */
import net from "node:net";

const [BEGIN, END, PARAMS, STDIN, STDOUT, STDERR] = [1, 3, 4, 5, 6, 7];
const AUTHORIZER = 2;

const record = (type, text) =>
  Buffer.concat([Buffer.of(1, type, 0, 1, text.length >> 8, text.length, 0, 0), Buffer.from(text, "latin1")]);

function pairsOf(bytes) {
  let at = 0;
  const take = (count) => {
    at += count;
    return bytes.subarray(at - count, at);
  };
  const length = () => (bytes[at] < 128 ? take(1)[0] : take(4).readUInt32BE() & 0x7fffffff);
  const pairs = [];
  while (at < bytes.length) pairs.push([length(), length()].map((count) => String(take(count))));
  return Object.fromEntries(pairs);
}

function authorize({ QUERY_STRING, FCGI_APACHE_ROLE, REMOTE_PASSWD = "secret" }) {
  if (QUERY_STRING === FCGI_APACHE_ROLE || REMOTE_PASSWD !== "secret") return "Status: 403\nX-Why: no\n\nnot this";
  return `Variable-${FCGI_APACHE_ROLE}: agreed\n\n`;
}

async function answer(socket, role, variables, body) {
  const { pid, argv, env } = process;
  const query = variables.QUERY_STRING;
  const reply = (text, then) => socket.end(Buffer.concat([record(STDOUT, text), record(END, "\0".repeat(8))]), then);
  if (role === AUTHORIZER) return reply(authorize(variables));
  if (query === "die") process.exit(3);
  if (query.startsWith("hold")) {
    const released = new Promise((resolve) => process.once("SIGUSR2", resolve));
    console.error(`${query} in ${pid};`);
    await released;
  }
  if (query.startsWith("head=")) return reply(`${decodeURIComponent(query.slice(5))}\n\nown`);
  if (query === "complain") socket.write(record(STDERR, "a complaint\n"));
  const known = { pid, uid: process.getuid(), args: argv.slice(2), directory: process.cwd(), env, variables, body };
  reply(`Content-Type: application/json\n\n${JSON.stringify(known)}`, () => query === "last" && process.exit(0));
}

const server = net.createServer((socket) => {
  const streams = { [BEGIN]: [], [PARAMS]: [], [STDIN]: [] };
  let unread = Buffer.alloc(0);
  socket.on("error", () => {});
  socket.on("data", (piece) => {
    unread = Buffer.concat([unread, piece]);
    while (unread.length >= 8 && unread.length >= 8 + unread.readUInt16BE(4)) {
      const [type, length] = [unread[1], unread.readUInt16BE(4)];
      streams[type].push(unread.subarray(8, 8 + length));
      unread = unread.subarray(8 + length);
      const role = streams[BEGIN][0][1];
      if (length === 0 && (type === STDIN || role === AUTHORIZER))
        answer(socket, role, pairsOf(Buffer.concat(streams[PARAMS])), String(Buffer.concat(streams[STDIN])));
    }
  });
});
server.listen({ fd: 0 });
