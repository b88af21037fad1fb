{{- $name := .Values.name | default .Release.Name }}
{{- $files := dict }}
{{- range $path, $_ := .Files.Glob "files/**" }}
{{- $_ := set $files (trimPrefix "files/" $path) ($.Files.Get $path | b64enc) }}
{{- end }}
{{- range $path, $text := .Values.files }}{{ $_ := set $files $path (b64enc $text) }}{{ end }}

{{- /* The name follows the content. So code and spec change in one step, and --wait sees that they have. */}}
{{- $configMap := printf "%s-files-%s" $name (toJson $files | sha256sum | trunc 10) }}
{{- $data := dict }}
{{- $sources := list }}
{{- range $path, $content := $files }}
{{- $key := ternary $path (sha256sum $path | trunc 20) (regexMatch `^\w[-.\w]*$` $path) }}
{{- $_ := set $data $key $content }}
{{- $sources = append $sources (dict "name" $path "configMap" (dict "name" $configMap "key" $key)) }}
{{- end }}

{{- $spec := deepCopy .Values.spec }}
{{- $job := $spec.job | default dict }}
{{- if not (or $job.script $job.module $job.sql $job.entryClass) }}{{ $_ := set $job "script" "main.py" }}{{ end }}
{{- $python := $spec.python | default dict }}
{{- with concat $sources ($python.files | default list) }}{{ $_ := set $python "files" . }}{{ end }}
{{- if hasKey $files "requirements.txt" }}
{{- $requirements := $python.requirements | default dict }}
{{- $_ := set $requirements "file" ($requirements.file | default (dict "path" "requirements.txt")) }}
{{- $_ := set $python "requirements" $requirements }}
{{- end }}
{{- $_ := set $spec "job" $job }}
{{- $_ := set $spec "python" $python }}

{{- $labels := merge (dict "app.kubernetes.io/instance" .Release.Name) .Values.labels }}
{{- if $data }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $configMap }}
  namespace: {{ .Release.Namespace }}
  labels: {{- toYaml $labels | nindent 4 }}
binaryData: {{- toYaml $data | nindent 2 }}
{{- end }}
---
apiVersion: pyflink.dev/v1beta1
kind: PyFlinkJob
metadata:
  name: {{ quote $name }}
  namespace: {{ .Release.Namespace }}
  labels: {{- toYaml $labels | nindent 4 }}
  {{- with .Values.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- /* Not toYaml, whose blocks break when they are indented and hold a line end other than \n. */}}
spec: {{- toPrettyJson $spec | nindent 2 }}
