import { once } from 'node:events';
import { createServer } from 'node:http';

/** Keeps objects until `fault` is set; that gets each request first, and returns true if it took it. */
export async function mockServer(t) {
  const mock = { objects: new Map(), requests: [], fault: undefined };
  const server = createServer(async (request, response) => {
    const { pathname } = new URL(request.url, 'http://mock');
    const stored = mock.objects.get(pathname);
    mock.requests.push(`${request.method} ${pathname}`);
    if (mock.fault?.(request, response, stored)) return;
    const body = Buffer.concat(await request.toArray().catch(() => []));
    if (request.method === 'PUT') mock.objects.set(pathname, body);
    if (request.method === 'PUT') response.end();
    else if (stored) response.writeHead(200, { 'content-length': stored.length }).end(stored);
    else response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  mock.endpoint = `http://127.0.0.1:${server.address().port}`;
  mock.close = () => server.close().closeAllConnections();
  t.after(mock.close);
  return mock;
}
