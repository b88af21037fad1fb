# The operator's image. Each job's pods run it too, as their first init container.
image:
  repository: pyflink-operator
  # Default: the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent

# Secrets for that image, as [{name: ...}]. They must also exist in each namespace that has jobs.
imagePullSecrets: []

# What a job gets where its spec is silent. A change applies to new revisions only, and restarts no job.
defaults:
  image: pyflink-runtime:2.3.0
  # Default: pip's own index.
  indexUrl: ''
  # Default: Maven Central.
  mavenRepository: ''

# A cache of downloads and installed packages, which makes pods start sooner. See docs/performance.md.
cache:
  # The source of a Kubernetes volume, such as {hostPath: {path: /var/cache/pyflink}} or
  # {persistentVolumeClaim: {claimName: pyflink-cache}}. Default: no cache.
  volume: {}
  sizePerNamespace: 10Gi

# One leads, by a Lease. Any other stands by.
replicas: 1

# debug, info, warn or error.
logLevel: info

resources:
  requests:
    cpu: 50m
    memory: 128Mi
  limits:
    memory: 512Mi

nodeSelector: {}
tolerations: []
affinity: {}
