// Turns Google credentials into the headers of a request.
import fs from 'node:fs';
import { z } from 'zod';
import { codeOf, messageOf } from '../../api/status/failure.js';
import type { Redactor } from '../../messages/redact.js';
import { parseJson } from '../../values/json.js';
import type { Agents } from './agents.js';
import { firstLineOf, LoginFailure, type Access } from './bucket.js';
import type * as Sdk from './google-sdk.js';
import type { GoogleLogin } from './google-settings.js';

/** Gives a token that is still valid, or nothing where there are no credentials. */
export type Authorise = () => Promise<Record<string, string>>;

const SCOPE = 'https://www.googleapis.com/auth/cloud-platform';
const keySchema = z.looseObject({ type: z.string() });

function readKeyFile(path: string): string {
  try {
    return fs.readFileSync(path, 'utf8');
  } catch (error) {
    throw new LoginFailure(`the key file ${path} cannot be read: ${codeOf(error) ?? messageOf(error)}`);
  }
}

/** The key is parsed here, since JSON's own error would quote a part of it. */
function keyOf(login: GoogleLogin, redactor: Redactor): z.output<typeof keySchema> | undefined {
  if (login.kind !== 'secret' && login.kind !== 'file') return undefined;
  const key = parseJson(keySchema, login.kind === 'file' ? readKeyFile(login.path) : login.text);
  const place = login.kind === 'file' ? login.path : `the Secret's ${login.name}`;
  if (!key) throw new LoginFailure(`${place} is not a JSON file of Google credentials`);
  redactor.learnNamed(key);
  return key;
}

export function googleLogin(sdk: typeof Sdk, login: GoogleLogin, { redactor }: Access, agents: Agents): Authorise {
  // The library asks the metadata server through this shared client, which would otherwise use HTTPS_PROXY.
  sdk.gaxios.instance.defaults.agent = agents.forLogin;

  async function findClient(): Promise<Awaited<ReturnType<Sdk.GoogleAuth['getClient']>> | undefined> {
    if (login.kind === 'none') return undefined;
    const auth = new sdk.GoogleAuth({
      scopes: SCOPE,
      // Google warns of credentials from strangers. These are the job's own, and are loaded where its code runs.
      // eslint-disable-next-line @typescript-eslint/no-deprecated
      credentials: keyOf(login, redactor),
      // A bucket needs no project. Without one, the library would run gcloud and ask the metadata server for it.
      projectId: 'unused',
      clientOptions: { transporterOptions: { agent: agents.forLogin } },
    });
    // On Google's own hardware the library would ignore this variable.
    if (process.env.METADATA_SERVER_DETECTION === 'none') Object.assign(auth, { checkIsGCE: false });
    return auth.getClient().catch((error: unknown) => {
      if (messageOf(error).startsWith('Could not load the default credentials')) return undefined;
      throw error;
    });
  }

  let client: ReturnType<typeof findClient> | undefined;
  return async () => {
    try {
      const headers = Object.fromEntries((await (await (client ??= findClient()))?.getRequestHeaders()) ?? []);
      redactor.learn(headers.authorization?.replace(/^Bearer /, '') ?? '');
      return headers;
    } catch (error) {
      throw error instanceof LoginFailure ? error : new LoginFailure(`Google gave no token: ${firstLineOf(error)}`);
    }
  };
}
