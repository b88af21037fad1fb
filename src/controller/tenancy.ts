// What holds in one namespace: its own settings, laid over the platform's.
import { isMap } from '../api/json.js';
import type { Defaults, Limits, Tenancy } from '../api/platform.js';
import { parseQuantity } from '../api/quantity.js';
import { flatten } from '../api/settings.js';
import type { CacheSettings } from '../resources/cache-volume.js';
import { merge } from '../resources/merge.js';
import type { Settings } from './settings.js';

const DEFAULT_CACHE_SIZE = '10Gi';

export interface Terms {
  defaults: Defaults;
  limits: Limits;
  cache?: CacheSettings;
}

const isBlank = (value: unknown): boolean => value === '' || (isMap(value) && Object.keys(value).length === 0);

function defaultsOf(platform: Defaults = {}, own: Defaults = {}): Defaults {
  const flat = ({ flinkConfiguration, ...rest }: Defaults): Defaults => ({
    ...rest,
    flinkConfiguration: flatten(flinkConfiguration),
  });
  return Object.fromEntries(Object.entries(merge(flat(platform), flat(own))).filter(([, value]) => !isBlank(value)));
}

export function termsIn(namespace: string, settings: Settings): Terms {
  const own: Tenancy = settings.namespaces?.[namespace] ?? {};
  const { volume = {}, sizePerNamespace = DEFAULT_CACHE_SIZE } = { ...settings.cache, ...own.cache };
  return {
    defaults: defaultsOf(settings.defaults, own.defaults),
    limits: { ...settings.limits, ...own.limits },
    cache: isBlank(volume) ? undefined : { volume, bytesPerNamespace: parseQuantity(sizePerNamespace) },
  };
}
