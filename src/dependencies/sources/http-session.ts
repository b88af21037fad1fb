import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { publicUrl, type Redactor } from '../../messages/redact.js';
import { decodedBody } from './content-encoding.js';
import type { Credentials } from './credentials.js';
import { denied, notFound, unescaped, unreachable } from './download.js';
import { agentFor, IDLE_SECONDS, proxyRefusal, trustedAuthorities } from './network.js';

const MOST_REDIRECTS = 10;
const LONGEST_TEXT = 64 << 20;

export async function textOf(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of decodedBody(response)) {
    if ((length += chunk.length) > LONGEST_TEXT) throw notFound('the server sent a file where a listing was expected');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function refusal({ statusCode = 0, statusMessage = '', headers }: IncomingMessage): Error {
  const status = `HTTP ${statusCode} ${statusMessage}`.trim();
  const retryAfter = headers['retry-after'];
  // GitHub answers 403 past a rate limit.
  if (statusCode >= 500 || [408, 429].includes(statusCode) || (statusCode === 403 && retryAfter))
    return unreachable(status, retryAfter);
  if (statusCode === 401 || statusCode === 403) return denied(status, 'username and password, or token');
  return notFound(`the server answered ${status}`);
}

export interface SessionOptions {
  env: NodeJS.ProcessEnv;
  credentials: Credentials;
  redactor?: Redactor;
  idleSeconds?: number;
  /** Explains an answer that is not a success, where the server has its own way of saying why. */
  explain?: (response: IncomingMessage, body: string) => Error | undefined;
}

/** Makes the requests for one server. The credentials go to that server only, even after a redirect. */
export class HttpSession {
  private readonly authorization?: string;
  private readonly agents = new Map<string, http.Agent>();

  constructor(
    private readonly home: URL,
    private readonly options: SessionOptions,
  ) {
    const { username = unescaped(home.username), password = unescaped(home.password), token } = options.credentials;
    const basic = Buffer.from(`${username}:${password || (token ?? '')}`).toString('base64');
    if (username || password) this.authorization = `Basic ${basic}`;
    else if (token) this.authorization = `Bearer ${token}`;
    options.redactor?.learn(basic);
  }

  /** Follows redirects, and throws unless the answer is a success. It does not retry. */
  async get(first: URL): Promise<{ response: IncomingMessage; from: URL }> {
    for (let url = first, redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const response = await this.send(url);
      const { statusCode = 0, headers } = response;
      if (statusCode === 200) return { response, from: url };
      if (statusCode === 407) {
        response.destroy();
        throw proxyRefusal(url, statusCode);
      }
      if (statusCode < 300 || statusCode >= 400 || !headers.location) {
        throw this.options.explain?.(response, await textOf(response)) ?? refusal(response.destroy());
      }
      response.destroy();
      url = new URL(headers.location, url);
      if (!/^https?:$/.test(url.protocol)) throw notFound(`the server redirects to ${publicUrl(url.href)}`);
    }
    throw notFound(`the server redirects more than ${MOST_REDIRECTS} times`);
  }

  private isHome({ origin }: URL): boolean {
    return origin === this.home.origin || (this.home.port === '' && origin === `https://${this.home.hostname}`);
  }

  private send(url: URL): Promise<IncomingMessage> {
    const { env, credentials, idleSeconds = IDLE_SECONDS } = this.options;
    const agent = this.agents.get(url.origin) ?? agentFor(url, () => trustedAuthorities(env, credentials));
    this.agents.set(url.origin, agent);
    const headers = {
      'user-agent': 'pyflink-operator',
      ...(this.authorization && this.isHome(url) && { authorization: this.authorization }),
    };
    const address = url.origin + url.pathname + url.search;
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        const error = new Error(`${url.host} sent nothing for ${idleSeconds} s`);
        request.destroy(error);
        reject(error);
      };
      // The socket's own timeout starts only once there is a connection.
      const timer = setTimeout(giveUp, idleSeconds * 1000).unref();
      const request = (url.protocol === 'https:' ? https : http).get(address, { agent, headers }, (response) => {
        clearTimeout(timer);
        resolve(response);
      });
      request.setTimeout(idleSeconds * 1000, giveUp).on('error', reject);
      // The proxy agent would pass a proxy's refusal on as if the server had sent it.
      request.on('proxyConnect', ({ statusCode }: { statusCode: number }) => {
        if (statusCode !== 200) reject(proxyRefusal(url, statusCode));
      });
    });
  }
}
