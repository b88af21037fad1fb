apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "pyflink-operator.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "pyflink-operator.labels" . | nindent 4 }}
data:
  settings.json: |
    {{- include "pyflink-operator.settings" . | fromJson | toPrettyJson | nindent 4 }}
