// What the pods of a run need of the API server: Flink's HA keeps its leader and its pointers in ConfigMaps.
import { ROLES, type Role } from '../api/identity.js';
import type { Spec } from '../api/spec.js';
import { SPEC_FIELD } from '../flink/memory.js';
import type { DesiredObject } from './objects.js';

export const ACCESS_KINDS = ['ServiceAccount', 'Role', 'RoleBinding'] as const;

const apiGroup = 'rbac.authorization.k8s.io';
const apiVersion = `${apiGroup}/v1`;

/** The account that the spec gives a pod, if any. */
export function accountOf(spec: Spec, role: Role): string | undefined {
  const inTemplates = [spec[SPEC_FIELD[role]].podTemplate, spec.podTemplate].map(
    (each) => each?.spec?.serviceAccountName,
  );
  return [spec.serviceAccountName, ...inTemplates].find((name) => typeof name === 'string');
}

/** The role goes to the accounts that the spec names, and otherwise to the run's own. */
export function accessObjects(metadata: DesiredObject['metadata'], spec: Spec): DesiredObject[] {
  const accounts = new Set(ROLES.map((role) => accountOf(spec, role) ?? metadata.name));
  const verbs = ['get', 'list', 'watch', 'create', 'update', 'patch', 'delete'];
  return [
    { apiVersion: 'v1', kind: 'ServiceAccount', metadata },
    { apiVersion, kind: 'Role', metadata, rules: [{ apiGroups: [''], resources: ['configmaps'], verbs }] },
    {
      apiVersion,
      kind: 'RoleBinding',
      metadata,
      roleRef: { apiGroup, kind: 'Role', name: metadata.name },
      subjects: [...accounts].map((name) => ({ kind: 'ServiceAccount', name, namespace: metadata.namespace })),
    },
  ];
}
