// Chooses the code that fetches a source, by the source's origin and the scheme of its URL.
import { JobError } from '../../api/status/failure.js';
import type { Source, UrlScheme } from '../../api/spec/source.js';
import { secretFolder } from './credentials.js';
import type { Arrival, SourceRequest } from './download.js';
import { fetchGit } from './git.js';
import { fetchHdfs } from './hdfs.js';
import { fetchHttp } from './http.js';
import { fetchModel } from './hugging-face.js';
import { byOrigin, type PerOrigin } from './kinds.js';
import { fetchConfigMap, fetchFile, fetchInline, fetchMounted } from './local.js';
import { fetchMaven } from './maven.js';
import { fetchObjects } from './objects.js';

type UrlFetcher = (url: string, request: SourceRequest) => Arrival | Promise<Arrival>;

const BY_SCHEME: Partial<Record<string, UrlFetcher>> = {
  file: fetchFile,
  http: fetchHttp,
  https: fetchHttp,
  s3: fetchObjects,
  s3a: fetchObjects,
  s3p: fetchObjects,
  gs: fetchObjects,
  abfs: fetchObjects,
  abfss: fetchObjects,
  hf: fetchModel,
  hdfs: fetchHdfs,
  webhdfs: fetchHdfs,
  swebhdfs: fetchHdfs,
} satisfies Record<UrlScheme, UrlFetcher>;

const fetcherOf = (url: string): UrlFetcher | undefined => BY_SCHEME[url.replace(/:.*/s, '')];

const FETCHERS: PerOrigin<SourceRequest, ReturnType<UrlFetcher> | undefined> = {
  inline: fetchInline,
  configMap: fetchConfigMap,
  secret: (secret, request) => fetchMounted(secretFolder(request.context, secret.name), secret, request),
  url: (url, request) => fetcherOf(url)?.(url, request),
  git: fetchGit,
  maven: fetchMaven,
};

/** Whether a source needs the files or Hadoop settings of the job's image. A secretRef never goes to that image. */
export const needsJobImage = ({ url = '', secretRef }: Source): boolean =>
  fetcherOf(url) === fetchFile || (fetcherOf(url) === fetchHdfs && !secretRef);

export async function fetchSource(request: SourceRequest): Promise<Arrival> {
  const arrival = await byOrigin(FETCHERS, request.source, request);
  if (!arrival) throw new JobError('InvalidSpec', 'this release of the operator cannot fetch such a source.');
  return arrival;
}
