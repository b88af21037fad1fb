{{- define "pyflink-operator.name" -}}
{{- ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) (contains .Chart.Name .Release.Name) | trunc 63 | trimSuffix "-" -}}
{{- end -}}

{{- define "pyflink-operator.selector" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end -}}

{{- define "pyflink-operator.labels" -}}
{{ include "pyflink-operator.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "pyflink-operator.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end -}}

{{/* The shape that src/controller/settings.ts reads. */}}
{{- define "pyflink-operator.settings" -}}
{{- $secrets := list -}}
{{- range .Values.imagePullSecrets }}{{ $secrets = append $secrets .name }}{{ end -}}
{{- $defaults := dict -}}
{{- range $key, $value := .Values.defaults }}{{ if $value }}{{ $_ := set $defaults $key $value }}{{ end }}{{ end -}}
{{- $tool := dict "image" (include "pyflink-operator.image" .) "imagePullPolicy" .Values.image.pullPolicy "pullSecrets" $secrets -}}
{{- $lease := dict "namespace" .Release.Namespace "name" (include "pyflink-operator.name" .) -}}
{{- $settings := dict "lease" $lease "toolImage" $tool "defaults" $defaults "logLevel" .Values.logLevel -}}
{{- if .Values.cache.volume }}{{ $_ := set $settings "cache" .Values.cache }}{{ end -}}
{{- toJson $settings -}}
{{- end -}}
