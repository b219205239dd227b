export const STATUS = "<Location /status>\nSetHandler server-status\n</Location>\n";

/** The keys and values of `?auto`. */
export async function readAuto(server) {
  const { text } = await server.get("/status?auto");
  return Object.fromEntries([...text.matchAll(/^([^:\n]+): (.*)$/gm)].map(([, key, value]) => [key, value]));
}

/** Starts a request whose body never comes, so that it stays in progress until the test ends. */
export async function holdRequest(t, server, target, host = "localhost") {
  const connection = await server.connect();
  t.after(() => connection.socket.destroy());
  connection.send(`GET ${target} HTTP/1.1\r\nHost: ${host}\r\nContent-Length: 1\r\nExpect: 100-continue\r\n\r\n`);
  await connection.receive(/100 Continue/);
  return connection;
}
