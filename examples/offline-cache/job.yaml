# The job of ../udf-requirements.yaml for a cluster with no package index.
# configmaps.sh makes the two ConfigMaps that it reads.
apiVersion: pyflink.dev/v1beta1
kind: PyFlinkJob
metadata:
  name: add-offline
spec:
  job:
    script: main.py
  python:
    files:
      - configMap: { name: add-offline, key: main.py }
    archives:
      - configMap: { name: add-offline, key: py_env.zip }
        target: myenv
    requirements:
      file:
        configMap: { name: add-offline, key: requirements.txt }
      cacheDir:
        configMap: { name: add-offline-cache }
