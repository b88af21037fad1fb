# Flux reads a PyFlinkJob's conditions by the kstatus rules, so `wait` is the whole health check.
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: roots
  namespace: flux-system
spec:
  sourceRef: { kind: GitRepository, name: flux-system }
  path: ./examples/kustomize
  targetNamespace: default
  interval: 10m
  prune: true
  wait: true
  timeout: 10m
