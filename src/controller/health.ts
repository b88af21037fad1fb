import { createServer, type Server } from 'node:http';

/** /healthz answers while the process does. /readyz answers 200 once the Lease has been read, so a standby is ready too. */
export function serveHealth(port: number, isReady: () => boolean): Server {
  return createServer(({ url }, response) => {
    const status = url === '/healthz' ? 200 : url !== '/readyz' ? 404 : isReady() ? 200 : 503;
    response.writeHead(status, { 'content-type': 'text/plain' }).end(status === 200 ? 'ok\n' : undefined);
  }).listen(port);
}
