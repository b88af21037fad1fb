# docs/platform.md is the guide to these values.

# The operator's image. Each job's pods run it too, as their first init container.
image:
  repository: pyflink-operator
  # Default: the chart's appVersion.
  tag: ''
  # As sha256:..., in place of the tag.
  digest: ''
  pullPolicy: IfNotPresent

# Secrets for that image, as [{name: ...}]. They must also exist in each namespace that has jobs.
imagePullSecrets: []

# Which jobs this operator looks after. No two operators may cover the same job.
watch:
  # Default: all. With a list, the operator gets a Role in each, and no ClusterRole. They must exist.
  namespaces: []
  # A label selector, with matchLabels or matchExpressions. Default: every job.
  selector: {}

# What a job gets where its spec is silent. A change applies to new revisions only, and restarts no job.
# Whoever may read a namespace's ConfigMaps can read these.
defaults:
  image: pyflink-runtime:2.3.0
  # The root for a job whose storage has no url, such as s3://bucket/flink.
  storageUrl: ''
  # Default: pip's own index.
  indexUrl: ''
  # The URL under which conda's channels lie by their names, as URL/conda-forge. Default: micromamba's own.
  condaMirror: ''
  # Default: Maven Central.
  mavenRepository: ''
  # For downloads of sources and packages, as {url: http://proxy:3128, except: [.example.com]}.
  proxy: {}
  # Further certificate authorities for those downloads, as PEM text.
  caBundle: ''
  # Flink's options, beneath the job's own.
  flinkConfiguration: {}
  # Merged into every pod, beneath the job's own templates. The limits do not apply to it.
  podTemplate: {}
  # Whether Flink and the Python workers serve metrics to Prometheus, on ports 9249 and 19249.
  metrics: false
  # Whether pods run as user 9999. Set it to false where the cluster assigns user ids, as OpenShift does.
  fixedUser: true

# What a job's spec may say. In a list, * is a wildcard, and an empty list allows nothing.
limits:
  # Of the job, its sidecars and its init containers. The default image needs no entry.
  images: ['*']
  # The hosts and S3 buckets of sources, indexes, conda channels and repositories. The defaults need no entry.
  sourceHosts: ['*']
  serviceAccounts: ['*']
  ingressHosts: ['*']
  # 0 is no limit.
  maxParallelism: 0
  # The most that one container may request, or have as its limit.
  maxCpu: ''
  maxMemory: ''
  # The keys that flinkConfiguration may not hold.
  fixedFlinkKeys: []
  # The paths that hostPath volumes may have.
  hostPaths: []
  # hostNetwork, hostPID, hostIPC and host ports.
  hostNamespaces: false
  privileged: false
  # Those that a container may add.
  capabilities: []

# A cache of downloads and installed packages, which makes pods start sooner. See docs/performance.md.
cache:
  # The source of a Kubernetes volume, such as {hostPath: {path: /var/cache/pyflink}} or
  # {persistentVolumeClaim: {claimName: pyflink-cache}}. Default: no cache.
  volume: {}
  sizePerNamespace: 10Gi

# Each namespace's own defaults, limits and cache, laid over those above, as {team-a: {limits: {maxParallelism: 8}}}.
namespaces: {}

# Each job gets a NetworkPolicy, which admits its own pods and the operator.
networkPolicy:
  # Without it, any pod can reach Flink's ports, which ask for no credentials.
  enabled: true
  # Who may reach Flink's UI and REST API, such as the ingress controller. Default: no one.
  uiFrom: []
  # Who may read Flink's metrics. Default: everyone.
  metricsFrom: []
  # Further ports that are open to everyone, such as 15008 for Istio's ambient mode.
  openPorts: []

# These three are cluster-wide objects. A second operator goes without the CRD.
crd:
  install: true
# Refuses at `kubectl apply` what is past the limits, and guards the operator's ConfigMaps.
admissionPolicy:
  enabled: true
# Adds PyFlinkJobs to the roles view, edit and admin.
userRoles:
  enabled: true

monitoring:
  # For the operator and for jobs with metrics. This and the alerts need the Prometheus Operator's CRDs.
  podMonitors: false
  alerts: false
  # A ConfigMap with the label grafana_dashboard.
  dashboard: false
  # For all three, as Prometheus and Grafana may select them by label.
  labels: {}

# One leads, by a Lease. Any other stands by.
replicas: 1

# Made only with more than one replica, since it would otherwise keep a node from being drained.
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# debug, info, warn or error.
logLevel: info

resources:
  requests:
    cpu: 50m
    memory: 128Mi
  limits:
    memory: 512Mi

# As in a pod.
nodeSelector: {}
# Default: it leaves a node that has died after 15 s.
tolerations: []
affinity: {}
topologySpreadConstraints: []
priorityClassName: ''
podAnnotations: {}
podLabels: {}
