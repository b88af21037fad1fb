// Gives Google's and Azure's clients the proxy, the certificate authorities and the deadlines of every other download.
import http, { type ClientRequest } from 'node:http';
import { agentFor, IDLE_SECONDS, proxyRefusal, trustedAuthorities } from '../sources/network.js';
import { connectSecondsFor, type Access } from './bucket.js';

/** Node calls this method of an agent for each request. Its types leave it out. */
type Agent = http.Agent & { addRequest: (request: ClientRequest, options: unknown) => void };

function watch(request: ClientRequest, url: URL, connectSeconds: number): void {
  const fail = (error: Error): void => {
    // Without a socket, a request that is destroyed tells nobody. With one, it may report the error a second time.
    request.on('error', () => undefined).emit('error', error);
    request.destroy(error);
  };
  const giveUp = (seconds: number) => (): void => {
    fail(new Error(`${url.host} sent nothing for ${seconds} s`));
  };
  // The socket's own timeout starts only once there is a connection.
  const timer = setTimeout(giveUp(connectSeconds), connectSeconds * 1000).unref();
  const stopTimer = (): void => {
    clearTimeout(timer);
  };
  request.setTimeout(IDLE_SECONDS * 1000, giveUp(IDLE_SECONDS)).once('close', stopTimer);
  // Google's client switches the timeout off when the headers arrive, although the body may still stall.
  request.once('response', () => setImmediate(() => request.setTimeout(IDLE_SECONDS * 1000)));
  request.once('socket', (socket) => {
    if (socket.connecting) socket.once('connect', stopTimer);
    else stopTimer();
  });
  // The proxy agent would pass a proxy's refusal on as if the server had sent it.
  request.on('proxyConnect', ({ statusCode }: { statusCode: number }) => {
    if (statusCode !== 200) fail(proxyRefusal(url, statusCode));
  });
}

/** The clients have deadlines only for a whole request, which a large file would pass. These are for silence. */
function withDeadlines(agent: http.Agent, url: URL, connectSeconds: number): http.Agent {
  const add = (agent as Agent).addRequest.bind(agent);
  (agent as Agent).addRequest = (request, options) => {
    watch(request, url, connectSeconds);
    add(request, options);
  };
  return agent;
}

export interface Agents {
  forStore: (url: URL) => http.Agent;
  /** For the servers that hand out tokens. */
  forLogin: (url: URL) => http.Agent;
}

export function agentsFor(access: Access): Agents {
  const connectSeconds = connectSecondsFor(access);
  const authorities = (): string => trustedAuthorities(access.env, access.secret);
  const made = new Map<string, http.Agent>();
  const forStore = (url: URL): http.Agent => {
    const agent = made.get(url.origin) ?? withDeadlines(agentFor(url, authorities), url, connectSeconds);
    made.set(url.origin, agent);
    return agent;
  };
  // Only a node's own metadata server gives tokens over plain HTTP. A proxy would reach its own, and see the token.
  const forLogin = (url: URL): http.Agent =>
    url.protocol === 'http:' ? withDeadlines(new http.Agent(), url, connectSeconds) : forStore(url);
  return { forStore, forLogin };
}
