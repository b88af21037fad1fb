// Turns Azure credentials into what the Blob client signs its requests with.
import type { TokenCredentialOptions } from '@azure/identity';
import type { Agents } from './agents.js';
import type * as Sdk from './azure-sdk.js';
import type { AzureLogin, AzureSettings } from './azure-settings.js';
import { firstLineOf, LoginFailure } from './bucket.js';

const SCOPE = 'https://storage.azure.com/.default';

/**
 * Keeps the libraries from reading HTTPS_PROXY, which they cannot parse without a scheme. This proxy is never used,
 * since each request is given an agent of ours.
 */
export const NO_OWN_PROXY = { proxyOptions: { host: 'http://unused.invalid', port: 80 } };

export interface Signing {
  /** The account's URL, with the query of a shared access signature. */
  url: string;
  credential?: Sdk.BlobServiceClient['credential'];
  anonymous?: boolean;
}

function identityOptions(sdk: typeof Sdk, agents: Agents): TokenCredentialOptions & { disableInstanceDiscovery: true } {
  const client = sdk.createDefaultHttpClient();
  return {
    ...NO_OWN_PROXY,
    // The library would otherwise ask Azure's public cloud whether it knows the authority, from any cloud.
    disableInstanceDiscovery: true,
    httpClient: {
      sendRequest: (request) =>
        client.sendRequest(Object.assign(request, { agent: agents.forLogin(new URL(request.url)) })),
    },
  };
}

/** The library tries each kind of identity in turn. Returns the error of the first that is set up, if any is. */
function faultAmongKinds(error: Error & { errors?: Error[] }): Error | undefined {
  return (error.errors ?? [error]).find(({ name }) => name !== 'CredentialUnavailableError');
}

/** Asks for a first token at once, since a machine with no identity may still read a public container. */
async function withToken(
  sdk: typeof Sdk,
  url: string,
  login: Extract<AzureLogin, { kind: 'application' | 'machine' }>,
  options: ReturnType<typeof identityOptions>,
): Promise<Signing> {
  try {
    const credential =
      login.kind === 'machine'
        ? new sdk.DefaultAzureCredential(options)
        : new sdk.ClientSecretCredential(login.tenant, login.client, login.secret, {
            ...options,
            authorityHost: login.authority,
          });
    await credential.getToken(SCOPE);
    return { url, credential };
  } catch (error) {
    const fault = login.kind === 'machine' ? faultAmongKinds(error as Error) : error;
    if (!fault) return { url, anonymous: true };
    throw new LoginFailure(`Azure gave no token: ${firstLineOf(fault)}`);
  }
}

function fromConnectionString(sdk: typeof Sdk, text: string): Signing {
  try {
    const { url, credential } = sdk.BlobServiceClient.fromConnectionString(text, { ...NO_OWN_PROXY });
    return { url, credential };
  } catch (error) {
    throw new LoginFailure(`AZURE_STORAGE_CONNECTION_STRING is not valid: ${firstLineOf(error)}`);
  }
}

export async function azureLogin(
  sdk: typeof Sdk,
  { account, endpoint: url, login }: AzureSettings,
  agents: Agents,
): Promise<Signing> {
  switch (login.kind) {
    case 'connection':
      return fromConnectionString(sdk, login.text);
    case 'key':
      return { url, credential: new sdk.StorageSharedKeyCredential(account, login.key) };
    case 'signature':
      return { url: `${url}?${login.query.replace(/^\?/, '')}` };
    case 'application':
    case 'machine':
      if (url.startsWith('https:')) return withToken(sdk, url, login, identityOptions(sdk, agents));
      // A token never travels in plain HTTP, which only an emulator speaks.
      if (login.kind === 'machine') return { url, anonymous: true };
      throw new LoginFailure('a token is sent only to an https:// endpoint');
  }
}
