import { refuseHtml } from '../archives/unpack.js';
import { inside, lastSegment, notFound, parseUrl, unescaped, type Arrival, type SourceRequest } from './download.js';
import { HttpClient } from './http-client.js';

const MOST_DEPTH = 16;
const MAY_BE_HTML = /\.(x?html?|j2|jinja2?|tmpl|tpl)$/i;

/** The links of an index page that lead to what is directly in its folder. */
function childrenOf(folder: URL, page: string): URL[] {
  const paths = [...page.matchAll(/<a\s[^>]*?href\s*=\s*["']([^"']+)/gi)]
    .map(([, href = '']) => href.replaceAll('&amp;', '&'))
    .filter((href) => URL.canParse(href, folder.href))
    .map((href) => new URL(href, folder))
    .filter(({ origin, pathname }) => origin === folder.origin && pathname.startsWith(folder.pathname))
    .map(({ pathname }) => pathname)
    .filter((pathname) => /^[^/]+\/?$/.test(pathname.slice(folder.pathname.length)));
  return [...new Set(paths)].map((pathname) => new URL(pathname + folder.search, folder));
}

async function saveFolder(client: HttpClient, folder: URL, destination: string, depth = 0): Promise<number> {
  if (depth > MOST_DEPTH) throw notFound(`its folders nest more than ${MOST_DEPTH} deep`);
  let files = 0;
  for (const child of childrenOf(folder, await client.text(folder))) {
    const file = inside(destination, unescaped(child.pathname.slice(folder.pathname.length)));
    if (child.pathname.endsWith('/')) files += await saveFolder(client, child, file, depth + 1);
    else files += await client.save(child, file).then(() => 1);
  }
  return files;
}

export async function fetchHttp(address: string, request: SourceRequest): Promise<Arrival> {
  const url = parseUrl(address);
  const client = new HttpClient(url, request);
  const name = lastSegment(url.pathname);
  if (!url.pathname.endsWith('/')) {
    await client.save(url, request.destination);
    if (!MAY_BE_HTML.test(request.source.name ?? name)) refuseHtml(request.destination);
  } else if ((await saveFolder(client, url, request.destination)) === 0) {
    throw notFound('it ends in /, so it is a folder, but the server lists no files in it');
  }
  return { name };
}
