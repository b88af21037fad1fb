{{- if include "pyflink-operator.on" (.Values.userRoles).enabled }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "pyflink-operator.globalName" . }}.view
  labels:
    {{- include "pyflink-operator.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
rules:
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs, pyflinkjobs/scale, pyflinkjobs/status]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "pyflink-operator.globalName" . }}.edit
  labels:
    {{- include "pyflink-operator.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
# The status holds what the operator has allowed, so no user may write it.
rules:
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs]
    verbs: [create, update, patch, delete, deletecollection]
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs/scale]
    verbs: [update, patch]
{{- end }}
