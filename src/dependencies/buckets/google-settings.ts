// Works out the server and the credentials for a bucket of Google Cloud Storage.
import { isFile } from '../../system/file-tree.js';
import { parseUrl } from '../sources/download.js';
import type { Access } from './bucket.js';

/** The spellings of the option that gives Flink's plugin a service account's key. */
const KEY_FILE_OPTION = /^(gs|(flink\.hadoop\.)?(fs\.gs|google\.cloud))\.auth\.service\.account\.json\.keyfile$/;

/** `machine` stands for what Google's library finds by itself: gcloud's login, or the pod's identity. */
export type GoogleLogin =
  | { kind: 'none' }
  | { kind: 'machine' }
  | { kind: 'file'; path: string }
  | { kind: 'secret'; name: string; text: string };

export interface GoogleSettings {
  /** Absent for Google's own server. */
  server?: string;
  login: GoogleLogin;
}

/** The Secret comes first. A source then prefers the variable, and the job's storage Flink's option, as Flink does. */
function loginOf({ use, secret, env, flink }: Access): GoogleLogin {
  const name = ['key.json', ...Object.keys(secret)].find((key) => key.endsWith('.json') && key in secret);
  if (name) return { kind: 'secret', name, text: secret[name] ?? '' };
  // Flink's key file may lie in the job's image, which the container that fetches does not have.
  const ofFlink = Object.entries(flink)
    .flatMap(([key, value]) => (KEY_FILE_OPTION.test(key) ? [String(value)] : []))
    .find(isFile);
  const named = env.GOOGLE_APPLICATION_CREDENTIALS;
  const path = (use === 'storage' ? [ofFlink, named] : [named, ofFlink]).find(Boolean);
  return path ? { kind: 'file', path } : { kind: 'machine' };
}

const originOf = (server: string): string => parseUrl(server.includes('://') ? server : `http://${server}`).origin;

export function googleSettings(access: Access): GoogleSettings {
  const { use, secret, env, flink } = access;
  const ofFlink = flink['gs.storage.root.url']?.toString();
  const emulator = [secret.STORAGE_EMULATOR_HOST, env.STORAGE_EMULATOR_HOST].find(Boolean);
  // As with Google's own tools, an emulator is sent no token.
  if (emulator && !(use === 'storage' && ofFlink)) return { server: originOf(emulator), login: { kind: 'none' } };
  return { server: ofFlink && originOf(ofFlink), login: loginOf(access) };
}
