// Works out the server and the credentials for a container of Azure Storage.
import { JobError } from '../../api/status/failure.js';
import type { Redactor } from '../../messages/redact.js';
import type { Credentials } from '../sources/credentials.js';
import { parseUrl, unescaped } from '../sources/download.js';
import type { Access } from './bucket.js';

/** The hosts that Azure itself runs, in its public and national clouds and for OneLake. Only they get a token unasked. */
const AZURE_HOST = /\.(core\.(windows\.net|usgovcloudapi\.net|chinacloudapi\.cn)|fabric\.microsoft\.com)$/;
const ADDRESS = /^([-$\w]+)@([-a-z0-9]+)\.(?:dfs|blob)\.([-.a-z0-9]+)$/i;

export const AZURE_FORM = 'abfss://CONTAINER@ACCOUNT.dfs.core.windows.net';

/** `machine` stands for what Azure's library finds by itself: the pod's identity, or the login of `az`. */
export type AzureLogin =
  | { kind: 'machine' }
  | { kind: 'connection'; text: string }
  | { kind: 'key'; key: string }
  | { kind: 'signature'; query: string }
  | { kind: 'application'; tenant: string; client: string; secret: string; authority?: string };

interface Address {
  container: string;
  account: string;
  /** What follows `dfs.` in the host. */
  suffix: string;
}

export interface AzureSettings extends Address {
  /** The account's Blob endpoint, which serves the same files as the Data Lake endpoint that the URL names. */
  endpoint: string;
  login: AzureLogin;
}

/** What a Secret or the environment says about one account. */
interface Given {
  account?: string;
  endpoint?: string;
  login?: AzureLogin;
}

export function azureAddress(bucket: string): Address | undefined {
  const [, container, account, suffix] = ADDRESS.exec(bucket) ?? [];
  if (!container || !account || !suffix) return undefined;
  return { container, account: account.toLowerCase(), suffix: suffix.toLowerCase() };
}

function loginIn(variables: Credentials): AzureLogin | undefined {
  const { AZURE_STORAGE_CONNECTION_STRING: text, AZURE_STORAGE_SAS_TOKEN: query } = variables;
  const { AZURE_TENANT_ID: tenant, AZURE_CLIENT_ID: client, AZURE_CLIENT_SECRET: secret } = variables;
  const key = variables.AZURE_STORAGE_KEY ?? variables.AZURE_STORAGE_ACCOUNT_KEY;
  if (text) return { kind: 'connection', text };
  if (key) return { kind: 'key', key };
  if (query) return { kind: 'signature', query };
  if (!tenant || !client || !secret) return undefined;
  return { kind: 'application', tenant, client, secret, authority: variables.AZURE_AUTHORITY_HOST };
}

function givenIn(variables: Credentials): Given {
  const { AZURE_STORAGE_CONNECTION_STRING: text = '', AZURE_STORAGE_SERVICE_ENDPOINT: endpoint } = variables;
  const account = [
    /\bAccountName=([^;]+)/.exec(text)?.[1],
    /\/\/([-\w]+)\.blob\./.exec(`${text} ${endpoint ?? ''}`)?.[1],
    variables.AZURE_STORAGE_ACCOUNT,
  ].find(Boolean);
  return { account: account?.toLowerCase(), endpoint, login: loginIn(variables) };
}

/** Reads the options of Flink's plugin. One for the account's own host wins over a general one, as in Hadoop. */
function flinkLogin(flink: Access['flink'], { account, suffix }: Address): AzureLogin | undefined {
  const option = (name: string): string | undefined =>
    [`.${account}.dfs.${suffix}`, `.${account}.blob.${suffix}`, '']
      .map((host) => flink[`fs.azure.${name}${host}`]?.toString())
      .find(Boolean);
  const [, authority, tenant] =
    /^(https:\/\/[^/]+)\/([^/]+)\//.exec(option('account.oauth2.client.endpoint') ?? '') ?? [];
  return loginIn({
    AZURE_STORAGE_KEY: option('account.key'),
    AZURE_STORAGE_SAS_TOKEN: option('sas.fixed.token'),
    AZURE_TENANT_ID: tenant,
    AZURE_CLIENT_ID: option('account.oauth2.client.id'),
    AZURE_CLIENT_SECRET: option('account.oauth2.client.secret'),
    AZURE_AUTHORITY_HOST: authority,
  });
}

/** A server may quote a key or a signature by itself, without the text around it. */
function learnParts(login: AzureLogin, redactor: Redactor): void {
  if (login.kind === 'key') redactor.learn(login.key);
  const text = Object.values(login).join(';');
  for (const [, part = ''] of text.matchAll(/\b(?:AccountKey|sig)=([^;&]+)/g)) redactor.learn(unescaped(part));
}

function endpointOf({ account, suffix }: Address, named: string | undefined, login: AzureLogin): string {
  if (named) return parseUrl(named).href;
  const host = `${account}.blob.${suffix}`;
  if (AZURE_HOST.test(host) || login.kind === 'connection') return `https://${host}/`;
  throw new JobError(
    'InvalidSpec',
    `its host is not one of Azure's, so it is sent no credentials. Correct it, or set AZURE_STORAGE_SERVICE_ENDPOINT to https://${host}.`,
  );
}

/** The Secret comes first. A source then prefers the variables, and the job's storage Flink's options, as Flink does. */
export function azureSettings(bucket: string, { use, secret, env, flink, redactor }: Access): AzureSettings {
  const address = azureAddress(bucket);
  if (!address) throw new JobError('InvalidSpec', `it names no container and account. Write ${AZURE_FORM}/PATH.`);
  const isForOther = ({ account = address.account }: Given): boolean => account !== address.account;
  const own = givenIn(secret);
  if (isForOther(own)) {
    const message = `its Secret is for the account ${own.account ?? ''}, not ${address.account}. Correct the URL or the Secret.`;
    throw new JobError('SourceAccessDenied', message, { transient: true });
  }
  // The job's variables may be meant for another account, which its own code uses.
  const general = isForOther(givenIn(env)) ? {} : givenIn(env);
  const ofFlink = flinkLogin(flink, address);
  const logins = [own.login, ...(use === 'storage' ? [ofFlink, general.login] : [general.login, ofFlink])];
  const login = logins.find(Boolean) ?? { kind: 'machine' };
  learnParts(login, redactor);
  return { ...address, login, endpoint: endpointOf(address, own.endpoint ?? general.endpoint, login) };
}
