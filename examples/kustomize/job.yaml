# yaml-language-server: $schema=../../schemas/pyflinkjob.json
apiVersion: pyflink.dev/v1beta1
kind: PyFlinkJob
metadata:
  name: roots
spec:
  job:
    script: main.py
  python:
    files:
      - configMap: { name: roots-code }
    requirements:
      file: { path: requirements.txt }
