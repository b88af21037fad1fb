# Generated from the chart by `npm run generate:deploy`. docs/platform.md says how to install it.
apiVersion: v1
kind: Namespace
metadata:
  name: pyflink-system
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: pyflink-operator
  namespace: pyflink-system
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"

---
apiVersion: v1
kind: ConfigMap
metadata:
  name: pyflink-operator
  namespace: pyflink-system
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
data:
  settings.json: |
    {
      "cache": {
        "sizePerNamespace": "10Gi",
        "volume": {}
      },
      "defaults": {
        "caBundle": "",
        "condaMirror": "",
        "fixedUser": true,
        "flinkConfiguration": {},
        "image": "pyflink-runtime:2.3.0",
        "indexUrl": "",
        "mavenRepository": "",
        "metrics": false,
        "podTemplate": {},
        "proxy": {},
        "storageUrl": ""
      },
      "limits": {
        "capabilities": [],
        "fixedFlinkKeys": [],
        "hostNamespaces": false,
        "hostPaths": [],
        "images": [
          "*"
        ],
        "ingressHosts": [
          "*"
        ],
        "maxCpu": "",
        "maxMemory": "",
        "maxParallelism": 0,
        "privileged": false,
        "serviceAccounts": [
          "*"
        ],
        "sourceHosts": [
          "*"
        ]
      },
      "logLevel": "info",
      "namespaces": {},
      "networkPolicy": {
        "enabled": true,
        "metricsFrom": [],
        "openPorts": [],
        "uiFrom": []
      },
      "operator": {
        "labels": {
          "app.kubernetes.io/instance": "pyflink-operator",
          "app.kubernetes.io/name": "pyflink-operator"
        },
        "name": "pyflink-operator",
        "namespace": "pyflink-system"
      },
      "toolImage": {
        "image": "pyflink-operator:0.1.0",
        "imagePullPolicy": "IfNotPresent",
        "pullSecrets": []
      },
      "watch": {
        "namespaces": [],
        "selector": {}
      }
    }

---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: pyflink-operator
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
# There is no rule for Secrets: only a job's own pods read them.
rules:
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs]
    verbs: [get, list, watch, patch]
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs/status]
    verbs: [update]
  - apiGroups: [""]
    resources: [configmaps, pods, serviceaccounts, services]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [networking.k8s.io]
    resources: [ingresses, networkpolicies]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [get, list, watch, create, patch, delete]
  # A job with storage gets a role for Flink's HA, and a role can grant only what its maker has.
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [update]
  # The prepare pod hands over the lock in its log.
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
  # Only its events say why a pod gets no volume or no network.
  - apiGroups: [""]
    resources: [events]
    verbs: [list, create]
  # A namespace that lacks the cache's claim goes without, and a storage that only one node can mount gets a warning.
  - apiGroups: [""]
    resources: [persistentvolumeclaims]
    verbs: [get]

---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: pyflink-operator.pyflink-system.view
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
    rbac.authorization.k8s.io/aggregate-to-view: "true"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
rules:
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs, pyflinkjobs/scale, pyflinkjobs/status]
    verbs: [get, list, watch]

---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: pyflink-operator.pyflink-system.edit
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
# The status holds what the operator has allowed, so no user may write it.
rules:
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs]
    verbs: [create, update, patch, delete, deletecollection]
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs/scale]
    verbs: [update, patch]

---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: pyflink-operator
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: pyflink-operator
subjects:
  - kind: ServiceAccount
    name: pyflink-operator
    namespace: pyflink-system

---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: pyflink-operator-election
  namespace: pyflink-system
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: ["pyflink-operator"]
    verbs: [get, patch]

---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: pyflink-operator-election
  namespace: pyflink-system
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: pyflink-operator-election
subjects:
  - kind: ServiceAccount
    name: pyflink-operator
    namespace: pyflink-system

---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pyflink-operator
  namespace: pyflink-system
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: pyflink-operator
      app.kubernetes.io/instance: "pyflink-operator"
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: pyflink-operator
        app.kubernetes.io/name: pyflink-operator
        app.kubernetes.io/version: 0.1.0
      annotations:
        pyflink.dev/settings: 0f6a36630a40737d
    spec:
      serviceAccountName: pyflink-operator
      tolerations:
        - { key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 15 }
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      volumes:
        - name: settings
          configMap:
            name: pyflink-operator
      containers:
        - name: operator
          image: "pyflink-operator:0.1.0"
          imagePullPolicy: IfNotPresent
          volumeMounts:
            - { name: settings, mountPath: /etc/pyflink-operator, readOnly: true }
          ports:
            - name: health
              containerPort: 8080
          readinessProbe:
            httpGet: { path: /readyz, port: health }
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: health }
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 50m
              memory: 128Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]

---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: pyflink-operator.pyflink-system.configmaps
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
spec:
  matchConstraints:
    resourceRules:
      - { apiGroups: [''], apiVersions: [v1], operations: [CREATE, UPDATE], resources: [configmaps] }
  variables:
    - name: revision
      expression: object.metadata.?labels[?'pyflink.dev/revision'].orValue('')
    - name: annotations
      expression: object.metadata.?annotations.orValue({})
    - name: oldAnnotations
      expression: oldObject.metadata.?annotations.orValue({})
    - name: byJob
      expression: >-
        request.userInfo.?extra[?'authentication.kubernetes.io/pod-name'].orValue([])
        .exists(pod, pod.matches('-[0-9a-f]{8}-(job|task)manager-[a-z0-9]+-[a-z0-9]{5}$'))
  validations:
    # The operator makes pods from a stored revision, so a forged one would get past the limits.
    # It reads a revision's image, Flink and storage from annotations, which `immutable` leaves open.
    - expression: >-
        variables.revision == '' ||
        (oldObject != null && oldObject.metadata.?labels[?'pyflink.dev/revision'].orValue('') == variables.revision &&
        oldObject.?data.orValue({}) == object.?data.orValue({}) &&
        [variables.annotations, variables.oldAnnotations].all(each, each.all(key, !key.startsWith('pyflink.dev/') ||
        variables.annotations[?key].orValue('') == variables.oldAnnotations[?key].orValue('')))) ||
        authorizer.group('pyflink.dev').resource('pyflinkjobs').subresource('status').namespace(request.namespace)
        .check('update').allowed()
      reason: Forbidden
      message: only the PyFlink operator may write a ConfigMap with the label pyflink.dev/revision
    # A role cannot hold create to a name.
    - expression: >-
        oldObject != null || !variables.byJob ||
        authorizer.group('').resource('configmaps').namespace(request.namespace).name(object.metadata.name)
        .check('update').allowed()
      reason: Forbidden
      message: a PyFlinkJob's pods may create only the ConfigMaps that their account may also update

---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: pyflink-operator.pyflink-system.limits
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
spec:
  matchConstraints:
    resourceRules:
      - { apiGroups: [pyflink.dev], apiVersions: ['*'], operations: [CREATE, UPDATE], resources: [pyflinkjobs] }
  matchConditions:
    # A job from before a limit can still be suspended, resumed, scaled down, asked for a savepoint, and deleted.
    - name: changes-what-runs
      expression: >-
        oldObject == null || object.spec.job.parallelism > oldObject.spec.job.parallelism ||
        dyn(object.spec.taskManager).?spares.orValue(0) > dyn(oldObject.spec.taskManager).?spares.orValue(0) ||
        [dyn(object.spec), dyn(oldObject.spec)].exists(spec,
        spec.exists(key, !(key in ['job', 'taskManager']) && dyn(object.spec)[?key] != dyn(oldObject.spec)[?key])) ||
        [dyn(object.spec.taskManager), dyn(oldObject.spec.taskManager)].exists(fields, fields.exists(key,
        key != 'spares' && dyn(object.spec.taskManager)[?key] != dyn(oldObject.spec.taskManager)[?key])) ||
        ['script', 'module', 'sql', 'entryClass', 'args'].exists(key,
        dyn(object.spec.job)[?key] != dyn(oldObject.spec.job)[?key])
  variables:
    - name: terms
      expression: >-
        {"capabilities":"(?s)^([^\\s\\S])$","capabilitiesText":"nothing","fixedFlinkKeys":"(?s)^([^\\s\\S])$","fixedFlinkKeysText":"nothing","hasStorage":"false","hostNamespaces":"","hostPaths":"(?s)^([^\\s\\S])$","hostPathsText":"nothing","images":"(?s)^(.*)$","imagesText":"*","ingressHosts":"(?s)^(.*)$","ingressHostsText":"*","maxCpu":"","maxMemory":"","maxParallelism":"0","privileged":"","serviceAccounts":"(?s)^(.*)$","serviceAccountsText":"*","sourceHosts":"(?i)(?s)^(.*)$","sourceHostsText":"*"}
    - name: spec
      expression: dyn(object.spec)
    - name: spares
      expression: variables.spec.taskManager.?spares.orValue(0)
    - name: pods
      expression: >-
        [variables.spec, variables.spec.jobManager, variables.spec.taskManager]
        .map(each, dyn(each.?podTemplate.?spec.orValue({})))
    - name: containers
      expression: >-
        dyn(variables.pods[0].?containers.orValue([]) + variables.pods[1].?containers.orValue([]) +
        variables.pods[2].?containers.orValue([]))
    - name: initContainers
      expression: >-
        dyn(variables.pods[0].?initContainers.orValue([]) + variables.pods[1].?initContainers.orValue([]) +
        variables.pods[2].?initContainers.orValue([]))
    - name: volumes
      expression: >-
        dyn(variables.pods[0].?volumes.orValue([]) + variables.pods[1].?volumes.orValue([]) +
        variables.pods[2].?volumes.orValue([]))
    - name: everyContainer
      expression: variables.containers + variables.initContainers
    - name: images
      expression: >-
        ([variables.spec] + variables.containers.filter(c, c.name != 'flink-main-container') + variables.initContainers)
        .filter(each, has(each.image)).map(each, each.image) +
        variables.volumes.filter(v, v.?image.?reference.hasValue()).map(v, v.image.reference)
    - name: serviceAccounts
      expression: >-
        ([variables.spec] + variables.pods).filter(each, has(each.serviceAccountName)).map(each, each.serviceAccountName) +
        variables.pods.filter(each, has(each.serviceAccount)).map(each, each.serviceAccount)
    - name: hostPaths
      expression: variables.volumes.filter(v, v.?hostPath.?path.hasValue()).map(v, v.hostPath.path)
    - name: capabilities
      expression: >-
        variables.everyContainer.map(c, dyn(c.?securityContext.?capabilities.?add.orValue([])))
        .filter(add, type(add) == list).map(add, add.join(' ')).join(' ').findAll('[^ ]+')
    - name: requirements
      expression: dyn(variables.spec.python.?requirements.orValue({}))
    - name: project
      expression: dyn(variables.spec.python.?project.orValue({}))
    - name: sources
      expression: >-
        dyn(variables.spec.python.?files.orValue([]) + variables.spec.python.?archives.orValue([]) +
        variables.spec.?jars.orValue([]) + variables.spec.?libs.orValue([]) + variables.spec.?plugins.orValue([]) +
        variables.project.?extraFiles.orValue([]) +
        [variables.project, variables.requirements.?file.orValue({}), variables.requirements.?cacheDir.orValue({})])
    - name: sourceHosts
      expression: >-
        (variables.sources.map(s, string(s.?url.orValue('')) + ' ' + string(s.?repository.orValue(''))) +
        variables.sources.filter(s, has(s.git)).map(s, string(s.git.url))
        .map(url, url.matches(r'^\w+://') ? url : 'ssh://' + url.find('^[^:]*')) +
        [string(variables.requirements.?indexUrl.orValue(''))] +
        (variables.requirements.?extraIndexUrls.orValue([]) + variables.requirements.?packages.orValue([]) +
        variables.spec.?classpaths.orValue([])).map(text, string(text)))
        .join(' ').lowerAscii().findAll(r'[a-z0-9]+:/+[^/?#\s]+')
        .filter(start, !start.matches('^file:|^hdfs:(/|///+)[^/]')).map(start, start.find('[^/]*$'))
        .map(address, address.contains('\\') ? '/' + address : address.find('[^@]*$'))
        .map(host, host.matches('^[^/].*:[0-9]+$') ? host.substring(0, host.lastIndexOf(':')) : host)
    - name: ingressHosts
      expression: >-
        has(variables.spec.ingress) ? [string(variables.spec.ingress.template).find('^[^/]*')
        .replace('{{name}}', object.metadata.name).replace('{{namespace}}', request.namespace)] : []
    - name: amounts
      expression: >-
        ((has(variables.spec.singlePod) ? [variables.spec.singlePod] : [variables.spec.jobManager, variables.spec.taskManager]) +
        variables.pods + variables.everyContainer)
        .map(each, dyn(each.?resources.orValue({})))
    - name: cpu
      expression: >-
        variables.amounts.filter(r, r.?requests.?cpu.hasValue()).map(r, string(r.requests.cpu)) +
        variables.amounts.filter(r, r.?limits.?cpu.hasValue()).map(r, string(r.limits.cpu)) +
        (has(variables.spec.singlePod) ? [0] : [0, 1])
        .filter(i, !variables.amounts[i].?requests.?cpu.hasValue() && !variables.amounts[i].?limits.?cpu.hasValue())
        .map(i, ["100m","200m","100m"][has(variables.spec.singlePod) ? 2 : i])
    - name: memory
      expression: >-
        variables.amounts.filter(r, r.?requests.?memory.hasValue()).map(r, string(r.requests.memory)) +
        variables.amounts.filter(r, r.?limits.?memory.hasValue()).map(r, string(r.limits.memory)) +
        (has(variables.spec.singlePod) ? [0] : [0, 1])
        .filter(i, !variables.amounts[i].?requests.?memory.hasValue() && !variables.amounts[i].?limits.?memory.hasValue())
        .map(i, ["1536Mi","2Gi","1Gi"][has(variables.spec.singlePod) ? 2 : i])
    - name: fixedFlinkKeys
      expression: >-
        variables.spec.?flinkConfiguration.orValue({}).filter(key,
        (type(variables.spec.flinkConfiguration[key]) == map ? variables.spec.flinkConfiguration[key].exists(k5, (type(variables.spec.flinkConfiguration[key][k5]) == map ? variables.spec.flinkConfiguration[key][k5].exists(k4, (type(variables.spec.flinkConfiguration[key][k5][k4]) == map ? variables.spec.flinkConfiguration[key][k5][k4].exists(k3, (type(variables.spec.flinkConfiguration[key][k5][k4][k3]) == map ? variables.spec.flinkConfiguration[key][k5][k4][k3].exists(k2, (type(variables.spec.flinkConfiguration[key][k5][k4][k3][k2]) == map ? variables.spec.flinkConfiguration[key][k5][k4][k3][k2].exists(k1, (string(key) + '.' + k5 + '.' + k4 + '.' + k3 + '.' + k2 + '.' + k1).matches(variables.terms.fixedFlinkKeys)) : (string(key) + '.' + k5 + '.' + k4 + '.' + k3 + '.' + k2).matches(variables.terms.fixedFlinkKeys))) : (string(key) + '.' + k5 + '.' + k4 + '.' + k3).matches(variables.terms.fixedFlinkKeys))) : (string(key) + '.' + k5 + '.' + k4).matches(variables.terms.fixedFlinkKeys))) : (string(key) + '.' + k5).matches(variables.terms.fixedFlinkKeys))) : (string(key)).matches(variables.terms.fixedFlinkKeys)))
  validations:
    - expression: variables.capabilities.all(name, type(name) != string || name.matches(variables.terms.capabilities))
      reason: Forbidden
      messageExpression: >-
        'the capability "' + string(variables.capabilities.filter(name, type(name) == string && !name.matches(variables.terms.capabilities))[0]) +
        '" is not allowed (allowed: ' + variables.terms.capabilitiesText + ')' + ". Change the spec, or ask the platform's team."
    - expression: variables.hostPaths.all(name, type(name) != string || name.matches(variables.terms.hostPaths))
      reason: Forbidden
      messageExpression: >-
        'the hostPath "' + string(variables.hostPaths.filter(name, type(name) == string && !name.matches(variables.terms.hostPaths))[0]) +
        '" is not allowed (allowed: ' + variables.terms.hostPathsText + ')' + ". Change the spec, or ask the platform's team."
    - expression: variables.images.all(name, type(name) != string || name.matches(variables.terms.images))
      reason: Forbidden
      messageExpression: >-
        'the image "' + string(variables.images.filter(name, type(name) == string && !name.matches(variables.terms.images))[0]) +
        '" is not allowed (allowed: ' + variables.terms.imagesText + ')' + ". Change the spec, or ask the platform's team."
    - expression: variables.ingressHosts.all(name, type(name) != string || name.matches(variables.terms.ingressHosts))
      reason: Forbidden
      messageExpression: >-
        'the ingress host "' + string(variables.ingressHosts.filter(name, type(name) == string && !name.matches(variables.terms.ingressHosts))[0]) +
        '" is not allowed (allowed: ' + variables.terms.ingressHostsText + ')' + ". Change the spec, or ask the platform's team."
    - expression: variables.serviceAccounts.all(name, type(name) != string || name.matches(variables.terms.serviceAccounts))
      reason: Forbidden
      messageExpression: >-
        'the service account "' + string(variables.serviceAccounts.filter(name, type(name) == string && !name.matches(variables.terms.serviceAccounts))[0]) +
        '" is not allowed (allowed: ' + variables.terms.serviceAccountsText + ')' + ". Change the spec, or ask the platform's team."
    - expression: variables.sourceHosts.all(name, type(name) != string || name.matches(variables.terms.sourceHosts))
      reason: Forbidden
      messageExpression: >-
        'the source host "' + string(variables.sourceHosts.filter(name, type(name) == string && !name.matches(variables.terms.sourceHosts))[0]) +
        '" is not allowed (allowed: ' + variables.terms.sourceHostsText + ')' + ". Change the spec, or ask the platform's team."
    - expression: variables.terms.hostNamespaces != '' || !variables.pods.exists(pod, pod.?hostNetwork.orValue(false) == true)
      reason: Forbidden
      message: hostNetwork is not allowed. Change the spec, or ask the platform's team.
    - expression: variables.terms.hostNamespaces != '' || !variables.pods.exists(pod, pod.?hostPID.orValue(false) == true)
      reason: Forbidden
      message: hostPID is not allowed. Change the spec, or ask the platform's team.
    - expression: variables.terms.hostNamespaces != '' || !variables.pods.exists(pod, pod.?hostIPC.orValue(false) == true)
      reason: Forbidden
      message: hostIPC is not allowed. Change the spec, or ask the platform's team.
    - expression: >-
        variables.terms.hostNamespaces != '' || !variables.everyContainer.exists(c,
        has(c.ports) && type(c.ports) == list && c.ports.exists(port, port.?hostPort.orValue(0) != 0))
      reason: Forbidden
      message: hostPort is not allowed. Change the spec, or ask the platform's team.
    - expression: >-
        variables.terms.privileged != '' ||
        !variables.everyContainer.exists(c, c.?securityContext.?privileged.orValue(false) == true)
      reason: Forbidden
      messageExpression: >-
        'the privileged container "' +
        string(variables.everyContainer.filter(c, c.?securityContext.?privileged.orValue(false) == true)[0].name) +
        '" is not allowed' + ". Change the spec, or ask the platform's team."
    - expression: variables.terms.maxCpu == '' || size(variables.cpu.filter(each, !isQuantity(each) || quantity(each).isGreaterThan(quantity(variables.terms.maxCpu)))) == 0
      reason: Forbidden
      messageExpression: >-
        'cpu of ' + variables.cpu.filter(each, !isQuantity(each) || quantity(each).isGreaterThan(quantity(variables.terms.maxCpu)))[0] +
        ' is not allowed (the most for a container: ' + variables.terms.maxCpu + ')' + ". Change the spec, or ask the platform's team."
    - expression: variables.terms.maxMemory == '' || size(variables.memory.filter(each, !isQuantity(each) || quantity(each).isGreaterThan(quantity(variables.terms.maxMemory)))) == 0
      reason: Forbidden
      messageExpression: >-
        'memory of ' + variables.memory.filter(each, !isQuantity(each) || quantity(each).isGreaterThan(quantity(variables.terms.maxMemory)))[0] +
        ' is not allowed (the most for a container: ' + variables.terms.maxMemory + ')' + ". Change the spec, or ask the platform's team."
    - expression: >-
        variables.terms.maxParallelism == '0' ||
        int(variables.spec.job.parallelism) + int(variables.spares) <= int(variables.terms.maxParallelism)
      reason: Forbidden
      messageExpression: >-
        'spec.job.parallelism: ' + string(variables.spec.job.parallelism) +
        (variables.spares > 0 ? ' plus ' + string(variables.spares) + ' in spec.taskManager.spares' : '') +
        ' is not allowed (the most: ' + variables.terms.maxParallelism + ')' + ". Change the spec, or ask the platform's team."
    - expression: size(variables.fixedFlinkKeys) == 0
      reason: Forbidden
      messageExpression: >-
        'spec.flinkConfiguration: "' + string(variables.fixedFlinkKeys[0]) +
        '" is not allowed (the platform has fixed ' + variables.terms.fixedFlinkKeysText + ')' + ". Change the spec, or ask the platform's team."
    - expression: "!has(variables.spec.storage) || has(variables.spec.storage.url) || variables.terms.hasStorage == 'true'"
      message: 'spec.storage.url: is required, since the platform has set no default storage'

---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: pyflink-operator.pyflink-system.scale
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
spec:
  matchConstraints:
    resourceRules:
      - { apiGroups: [pyflink.dev], apiVersions: ['*'], operations: [UPDATE], resources: [pyflinkjobs/scale] }
  variables:
    - name: terms
      expression: >-
        {"capabilities":"(?s)^([^\\s\\S])$","capabilitiesText":"nothing","fixedFlinkKeys":"(?s)^([^\\s\\S])$","fixedFlinkKeysText":"nothing","hasStorage":"false","hostNamespaces":"","hostPaths":"(?s)^([^\\s\\S])$","hostPathsText":"nothing","images":"(?s)^(.*)$","imagesText":"*","ingressHosts":"(?s)^(.*)$","ingressHostsText":"*","maxCpu":"","maxMemory":"","maxParallelism":"0","privileged":"","serviceAccounts":"(?s)^(.*)$","serviceAccountsText":"*","sourceHosts":"(?i)(?s)^(.*)$","sourceHostsText":"*"}
  validations:
    - expression: variables.terms.maxParallelism == '0' || object.spec.replicas <= int(variables.terms.maxParallelism)
      reason: Forbidden
      messageExpression: >-
        'a parallelism of ' + string(object.spec.replicas) + ' is not allowed (the most: ' + variables.terms.maxParallelism + ')'

---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: pyflink-operator.pyflink-system.configmaps
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
spec:
  policyName: pyflink-operator.pyflink-system.configmaps
  validationActions: [Deny]
  matchResources:
    objectSelector: {}

---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: pyflink-operator.pyflink-system.limits
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
spec:
  policyName: pyflink-operator.pyflink-system.limits
  validationActions: [Deny]
  matchResources:
    objectSelector: {}

---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: pyflink-operator.pyflink-system.scale
  labels:
    app.kubernetes.io/name: pyflink-operator
    app.kubernetes.io/instance: "pyflink-operator"
    app.kubernetes.io/version: "0.1.0"
spec:
  policyName: pyflink-operator.pyflink-system.scale
  validationActions: [Deny]
  matchResources:
    objectSelector: {}
