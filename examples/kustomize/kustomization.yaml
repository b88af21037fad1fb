# kubectl apply -k examples/kustomize
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [job.yaml]
configMapGenerator:
  - name: roots-code
    files: [main.py, functions.py, requirements.txt]
configurations: [references.yaml]
