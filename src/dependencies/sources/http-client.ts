import type { IncomingHttpHeaders } from 'node:http';
import { decodedBody } from './content-encoding.js';
import { download, withRetries, type SourceRequest } from './download.js';
import { HttpSession, textOf, type SessionOptions } from './http-session.js';

/** Downloads from the server of one source, with retries and within its budget. */
export class HttpClient {
  private readonly session: HttpSession;

  constructor(
    home: URL,
    private readonly request: SourceRequest,
    explain?: SessionOptions['explain'],
  ) {
    const { env, redactor } = request.context;
    this.session = new HttpSession(home, { env, redactor, credentials: request.credentials, explain });
  }

  page(url: URL): Promise<{ text: string; headers: IncomingHttpHeaders }> {
    return withRetries(async () => {
      const { response } = await this.session.get(url);
      return { text: await textOf(response), headers: response.headers };
    });
  }

  async text(url: URL): Promise<string> {
    return (await this.page(url)).text;
  }

  /** Returns the URL that answered, after any redirects. `name` is the file's name in the job, if that differs. */
  async save(url: URL, file: string, name = ''): Promise<URL> {
    let answered = url;
    await download(file, this.request.budget, async () => {
      const { response, from } = await this.session.get(url);
      answered = from;
      const chunks = decodedBody(response, name || url.pathname, this.request.corrects);
      return { chunks, size: Number(response.headers['content-length'] ?? 0) };
    });
    return answered;
  }
}
