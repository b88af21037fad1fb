#!/bin/sh
# Prints the ConfigMaps for job.yaml. The cache is too large for kubectl's client-side apply:
#   examples/offline-cache/configmaps.sh | kubectl apply --server-side -f - -f examples/offline-cache/job.yaml
set -eu
cd "$(dirname "$0")"
built=$(mktemp -d)
trap 'rm -r "$built"' EXIT

python3 -m pip download --quiet --no-binary :all: --requirement requirements.txt --dest "$built/cache" >&2
python3 -m zipfile --create "$built/py_env.zip" py_env

configmap() {
  printf -- '---\napiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: %s\nbinaryData:\n' "$1"
  shift
  for file in "$@"; do
    printf '  %s: %s\n' "$(basename "$file")" "$(base64 <"$file" | tr -d '\n')"
  done
}

configmap add-offline main.py requirements.txt "$built/py_env.zip"
configmap add-offline-cache "$built"/cache/*
