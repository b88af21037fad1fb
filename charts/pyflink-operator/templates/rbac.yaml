{{- $name := include "pyflink-operator.name" . -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "pyflink-operator.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}
  labels: {{- include "pyflink-operator.labels" . | nindent 4 }}
# There is no rule for Secrets: only a job's own pods read them.
rules:
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs]
    verbs: [get, list, watch, patch]
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs/status]
    verbs: [update]
  - apiGroups: [""]
    resources: [configmaps, pods, serviceaccounts, services]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch, create, patch, delete]
  # A job with storage gets a role for Flink's HA, and a role can grant only what its maker has.
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [update]
  # The prepare pod hands over the lock in its log.
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
  # Only its events say why a pod's volume cannot be mounted.
  - apiGroups: [""]
    resources: [events]
    verbs: [list, create]
  {{- with .Values.cache.volume.persistentVolumeClaim }}
  # A namespace that lacks the cache's claim goes without.
  - apiGroups: [""]
    resources: [persistentvolumeclaims]
    resourceNames: [{{ .claimName | quote }}]
    verbs: [get]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $name }}
  labels: {{- include "pyflink-operator.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ $name }}
subjects:
  - kind: ServiceAccount
    name: {{ $name }}
    namespace: {{ .Release.Namespace }}
