{{- $name := include "pyflink-operator.name" . -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "pyflink-operator.labels" . | nindent 4 }}
{{- $claims := list }}
{{- range prepend (values (.Values.namespaces | default dict)) .Values }}
{{- with (((.cache).volume).persistentVolumeClaim).claimName }}{{ $claims = append $claims . }}{{ end }}
{{- end }}
{{- range $namespace := (.Values.watch).namespaces | default (list "") | uniq }}
{{- $kind := ternary "ClusterRole" "Role" (empty $namespace) }}
{{- $role := ternary $name (include "pyflink-operator.globalName" $) (empty $namespace) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $role }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "pyflink-operator.labels" $ | nindent 4 }}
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
  - apiGroups: [networking.k8s.io]
    resources: [ingresses, networkpolicies]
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
  {{- with $claims }}
  # A namespace that lacks the cache's claim goes without.
  - apiGroups: [""]
    resources: [persistentvolumeclaims]
    resourceNames: {{ uniq . | sortAlpha | toJson }}
    verbs: [get]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $role }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "pyflink-operator.labels" $ | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ $role }}
subjects:
  - kind: ServiceAccount
    name: {{ $name }}
    namespace: {{ $.Release.Namespace }}
{{- end }}
