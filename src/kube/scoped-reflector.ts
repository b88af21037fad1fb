// A cache of one kind in the whole cluster, or in listed namespaces. A Role allows no watch beyond its own.
import type { KubeObject } from './kinds.js';
import { Reflector, type ReflectorOptions } from './reflector.js';

const EVERYWHERE = '';

/** Keys and groups begin with their namespace and a slash. */
export class ScopedReflector<T extends KubeObject> {
  private readonly byNamespace: Map<string, Reflector<T>>;

  constructor(options: ReflectorOptions<T>, namespaces: string[] = []) {
    this.byNamespace = new Map(
      (namespaces.length > 0 ? namespaces : [EVERYWHERE]).map((namespace) => [
        namespace,
        new Reflector({ ...options, selection: { ...options.selection, namespace } }),
      ]),
    );
  }

  /** Resolves after the first complete lists. The watches go on until the signal. */
  async start(signal: AbortSignal): Promise<void> {
    const all = [...this.byNamespace.values()];
    for (const reflector of all) void reflector.run(signal);
    await Promise.all(all.map(({ synced }) => synced));
  }

  get(key: string): T | undefined {
    return this.of(key)?.get(key);
  }

  all(): T[] {
    return [...this.byNamespace.values()].flatMap((reflector) => reflector.all());
  }

  inGroup(group: string): T[] {
    return this.of(group)?.inGroup(group) ?? [];
  }

  remember(object: T): void {
    this.of(object.metadata.namespace)?.remember(object);
  }

  private of(key: string): Reflector<T> | undefined {
    return this.byNamespace.get(EVERYWHERE) ?? this.byNamespace.get(key.replace(/\/.*/, ''));
  }
}
