// What every object of a job has in common: its name, labels and owner.
import type * as k8s from '../api/kubernetes.js';
import { digestOf } from '../values/digest.js';
import { API_VERSION, GROUP, KIND, LABELS, OPERATOR_NAME, type Role } from '../api/identity.js';

export interface Owner {
  name: string;
  namespace: string;
  uid: string;
}

export type Container = k8s.V1Container;
export type PodSpec = k8s.V1PodSpec;
export type Volume = k8s.V1Volume;

export interface DesiredMetadata extends Omit<k8s.V1ObjectMeta, 'annotations'> {
  name: string;
  namespace: string;
  labels: Record<string, string>;
  annotations?: Partial<Record<string, string>>;
}

/** The kinds that a job owns. */
interface Models {
  ConfigMap: k8s.V1ConfigMap;
  Deployment: k8s.V1Deployment;
  Ingress: k8s.V1Ingress;
  NetworkPolicy: k8s.V1NetworkPolicy;
  Pod: k8s.V1Pod;
  PodDisruptionBudget: k8s.V1PodDisruptionBudget;
  Role: k8s.V1Role;
  RoleBinding: k8s.V1RoleBinding;
  Service: k8s.V1Service;
  ServiceAccount: k8s.V1ServiceAccount;
}

/** An object to apply, of one of the given kinds. `spec` can be read from any of them, also from a kind that has none. */
export type DesiredObject<Kinds extends keyof Models = keyof Models> = {
  [K in Kinds]: Omit<Models[K], 'apiVersion' | 'kind' | 'metadata' | 'status'> & {
    apiVersion: string;
    kind: K;
    metadata: DesiredMetadata;
  } & ('spec' extends keyof Models[K] ? unknown : { spec?: never });
}[Kinds];

/** Leaves room within 63 characters for the longest suffix, and for what a Deployment adds to its pods' names. */
const LONGEST_PREFIX = 24;

/** A Service's name must start with a letter and hold no dot. */
const isServiceName = (name: string): boolean => /^[a-z][-a-z0-9]{0,62}$/.test(name);

/** Each name holds a digest of the job's uid, so no two jobs share one, however alike their own names are. */
export class Names {
  constructor(private readonly owner: Owner) {}

  revision(id: string): string {
    return `${this.stem(id)}-revision`;
  }
  frozenConfigMap(id: string, index: number): string {
    return `${this.stem(id)}-content-${index}`;
  }
  lock(id: string): string {
    return `${this.stem(id)}-lock`;
  }
  preparePod(id: string, attempt: number): string {
    return `${this.stem(id)}-prepare-${attempt}`;
  }
  /** The account of the pods that check a revision whose runs have accounts of their own. */
  checkAccount(id: string): string {
    return `${this.stem(id)}-checks`;
  }
  trialPod(handOver: string, attempt: number): string {
    return `${this.stem(handOver)}-trial-${attempt}`;
  }
  /** Names the run's ConfigMap, account, disruption budget, and the Service that leads to its JobManager. */
  run(number: number): string {
    return this.stem(number);
  }
  deployment(number: number, role: Role): string {
    return `${this.stem(number)}-${role}`;
  }
  /** The ConfigMap with the last lines of earlier runs. */
  get lastLines(): string {
    return `${this.stem('logs')}-logs`;
  }
  get networkPolicy(): string {
    return this.stem('network');
  }
  /** The REST Service. Users type this name, so it has a digest only when the job's name is unfit for a Service. */
  get rest(): string {
    return isServiceName(`${this.owner.name}-rest`) ? `${this.owner.name}-rest` : `${this.stem('rest')}-rest`;
  }

  private stem(key: string | number): string {
    const prefix = this.owner.name
      .replaceAll('.', '-')
      .replace(/^(?=\d)/, 'job-')
      .slice(0, LONGEST_PREFIX)
      .replace(/-+$/, '');
    return `${prefix}-${digestOf([this.owner.uid, key]).slice(0, 8)}`;
  }
}

export const labelsOf = ({ name, uid }: Owner): Record<string, string> => ({
  [LABELS.managedBy]: OPERATOR_NAME,
  [LABELS.job]: name,
  [LABELS.uid]: uid,
});

/** Drops a user's labels under pyflink.dev/, which the operator would read back as its own. */
export const usersLabels = (labels: Record<string, string> = {}): Record<string, string> =>
  Object.fromEntries(Object.entries(labels).filter(([key]) => !key.startsWith(`${GROUP}/`)));

export const ownerReferencesOf = ({ name, uid }: Owner): k8s.V1OwnerReference[] => [
  { apiVersion: API_VERSION, kind: KIND, name, uid, controller: true },
];

/** Anyone can copy the job's labels, so an object must have the job as its owner, or be marked as detached from it. */
export function belongsTo(
  uid: string,
  { labels = {}, ownerReferences }: { labels?: Partial<Record<string, string>>; ownerReferences?: { uid: string }[] },
): boolean {
  return !!ownerReferences?.some((owner) => owner.uid === uid) || labels[LABELS.detached] === uid;
}

/** A restored PyFlinkJob gets a new uid, so its old objects, if restored too, would run a second job beside it. */
const NO_BACKUP = { 'velero.io/exclude-from-backup': 'true' };

export function metadataOf(owner: Owner, name: string, labels: Record<string, string> = {}): DesiredMetadata {
  return {
    name,
    namespace: owner.namespace,
    labels: { ...labels, ...labelsOf(owner), ...NO_BACKUP },
    ownerReferences: ownerReferencesOf(owner),
  };
}
