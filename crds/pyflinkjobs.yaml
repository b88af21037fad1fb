# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: pyflinkjobs.pyflink.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: pyflink.dev
  scope: Namespaced
  names:
    kind: PyFlinkJob
    plural: pyflinkjobs
    singular: pyflinkjob
    shortNames:
      - pfj
  versions:
    - name: v1beta1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.job.parallelism
          statusReplicasPath: .status.parallelism
          labelSelectorPath: .status.scaleSelector
      additionalPrinterColumns:
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Error
          type: string
          jsonPath: .status.error.reason
        - name: Flink
          type: string
          jsonPath: .status.runtime.flinkVersion
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Revision
          type: string
          jsonPath: .status.revision
          priority: 1
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: A Python Flink job with its dependencies, run in application mode.
          required:
            - spec
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              type: object
              required:
                - job
              x-kubernetes-validations:
                - rule: has(self.storage) || !(has(self.job.upgradeMode) && self.job.upgradeMode != 'stateless')
                  message: job.upgradeMode savepoint or last-state needs storage.url
                - rule: has(self.storage) || !(has(self.job.savepointTriggerNonce))
                  message: job.savepointTriggerNonce needs storage.url
                - rule: has(self.storage) || !(has(self.job.savepointOnDeletion) && self.job.savepointOnDeletion)
                  message: job.savepointOnDeletion needs storage.url
                - rule: has(self.storage) || !(has(self.autoscaler))
                  message: autoscaler needs storage.url
                - rule: has(self.storage) || !(self.jobManager.replicas > 1)
                  message: jobManager.replicas above 1 needs storage.url
                - rule: "!has(self.singlePod) || !(has(self.autoscaler))"
                  message: autoscaler needs more than one pod; remove it, or singlePod
                - rule: "!has(self.singlePod) || !(self.jobManager.replicas > 1)"
                  message: jobManager.replicas above 1 needs more than one pod; remove it, or singlePod
                - rule: "!has(self.singlePod) || !(self.taskManager.spares > 0)"
                  message: taskManager.spares needs more than one pod; remove it, or singlePod
              description: The job, and everything that it depends on.
              properties:
                image:
                  type: string
                  maxLength: 1024
                  x-kubernetes-validations:
                    - rule: self.matches(r'^\S+$')
                      message: must be an image reference
                  description: "Any image with Java and Flink, whose version is detected. Default: the platform's."
                imagePullPolicy:
                  type: string
                  enum:
                    - Always
                    - IfNotPresent
                    - Never
                  description: As in a container.
                imagePullSecrets:
                  maxItems: 32
                  type: array
                  description: As in a pod.
                  items:
                    type: object
                    required:
                      - name
                    properties:
                      name:
                        type: string
                        maxLength: 253
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                            message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                        description: A Secret in the job's namespace.
                serviceAccountName:
                  type: string
                  maxLength: 253
                  x-kubernetes-validations:
                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                      message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                  description: The pods' service account, for cloud identity.
                job:
                  type: object
                  x-kubernetes-validations:
                    - rule: "(has(self.script) ? 1 : 0) + (has(self.module) ? 1 : 0) + (has(self.sql) ? 1 : 0) + (has(self.entryClass) ? 1 : 0) == 1"
                      message: set exactly one of script, module, sql, entryClass
                    - rule: "!has(self.savepointRedeployNonce) || has(self.initialSavepointPath)"
                      message: savepointRedeployNonce needs initialSavepointPath
                  description: The program to run.
                  properties:
                    script:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'\.py$')
                          message: must be a .py file; for a module, use module
                      description: The Python file to run, as -py. A relative path is looked up in python.project and files.
                    module:
                      type: string
                      maxLength: 255
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[^\s./\\]+(\.[^\s./\\]+)*$')
                          message: must be a module name, such as pkg.main; for a file, use script
                      description: The Python module to run, as -pym.
                    sql:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: "!self.matches(r'[;\\n]')"
                          message: must be the path of a SQL file; put the statements in python.files
                      description: The SQL file to run, which may create functions with LANGUAGE PYTHON. Looked up as script is.
                    entryClass:
                      type: string
                      maxLength: 255
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[^\s./\\]+(\.[^\s./\\]+)*$')
                          message: must be a Java class name, such as com.example.Main
                      description: The Java class to run, from jars. It may use Python UDFs.
                    args:
                      type: array
                      description: The arguments of the program, which receives exactly these.
                      items:
                        type: string
                    parallelism:
                      default: 1
                      type: integer
                      minimum: 1
                      maximum: 32768
                      description: The default parallelism, or where the autoscaler begins. There are parallelism / slots TaskManagers, rounded up.
                    state:
                      default: running
                      type: string
                      enum:
                        - running
                        - suspended
                      description: A suspended job is stopped as for an upgrade, and has no pods.
                    upgradeMode:
                      type: string
                      enum:
                        - savepoint
                        - last-state
                        - stateless
                      description: "How state passes to the next start. Default: savepoint with storage, and stateless without."
                    initialSavepointPath:
                      type: string
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^(file:\/(\/\/)?[^\s?#/]|(?:[a-eg-z][a-z0-9]*):\/\/[^\s?#])[^\s?#]*$')
                          message: must be a URL, such as s3://bucket/folder or file:///folder
                        - rule: "!self.matches(r'^\\w+:\\/\\/[^/@]*:[^/]*@')"
                          message: must hold no password, since it is shown in the status; give Flink the credentials
                      description: The savepoint or checkpoint to start from. Once the job has run, only a redeploy reads it.
                    allowNonRestoredState:
                      type: boolean
                      description: Drop the state of operators that the job no longer has, and single states that it no longer uses.
                    dropState:
                      maxItems: 64
                      type: array
                      description: State to drop at this upgrade. An entry is an operator's uid, UID/STATE, or the id in a StateIncompatible error. It acts once.
                      items:
                        type: string
                        minLength: 1
                        maxLength: 1024
                    preflight:
                      type: boolean
                      description: "Run the new program up to its submission, and check its state, while the old job still runs. Default: false."
                    revisionHistoryLimit:
                      type: integer
                      minimum: 0
                      maximum: 20
                      description: "How many earlier stable revisions are kept to go back to. Default: 3."
                    rollbackTo:
                      type: string
                      maxLength: 64
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]+$')
                          message: must be the id of a revision in status.revisions
                      description: The id of a kept revision. While it is set, that revision runs, from its own lock, with the newest state.
                    savepointTriggerNonce:
                      type: integer
                      description: Change it to take a savepoint.
                    savepointRedeployNonce:
                      type: integer
                      description: Change it to start again from initialSavepointPath, in place of the job's own state.
                    savepointOnDeletion:
                      type: boolean
                      description: Stop with a savepoint when the resource is deleted.
                    restartPolicy:
                      default: Never
                      type: string
                      enum:
                        - Never
                        - OnFailure
                      description: Whether a job that has failed for good in Flink is started again, with backoff and with its state.
                    backoffLimit:
                      default: 6
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                      description: The most restarts in a row under restartPolicy OnFailure.
                    autoRollback:
                      default: true
                      type: boolean
                      description: Return to the last stable revision when a new one does not become stable.
                    warmHandOver:
                      default: true
                      type: boolean
                      description: Start the new pods of an upgrade while the old job still runs, which needs room for both. A new job's pods start while it is prepared.
                    stableAfterSeconds:
                      default: 20
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                      description: How long every task must stay up for a revision to be stable. It also needs records, and then a checkpoint.
                    progressDeadlineSeconds:
                      default: 300
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                      description: How long a new revision has to bring every task up, before it is rolled back, and how long a task may stand still.
                    podRetentionSeconds:
                      default: 600
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                      description: How long the pods stay after the job has finished or failed, so that their logs can be read.
                restartNonce:
                  type: integer
                  description: Change it to run the job again, with its dependencies resolved afresh.
                python:
                  default: {}
                  type: object
                  description: The Python code, data, packages and interpreters.
                  properties:
                    project:
                      type: object
                      x-kubernetes-validations:
                        - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMap) ? 1 : 0) + (has(self.secret) ? 1 : 0) + (has(self.url) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.maven) ? 1 : 0) == 1"
                          message: set exactly one of inline, configMap, secret, url, git, maven
                        - rule: "!has(self.inline) || has(self.name)"
                          message: inline needs name, the name of the file
                        - rule: "!has(self.repository) || has(self.maven)"
                          message: repository applies only to maven
                      description: The job's folder. It is the working directory of the driver and the workers, and is importable.
                      properties:
                        inline:
                          type: string
                          description: The text of the file. Needs name.
                        configMap:
                          type: object
                          required:
                            - name
                          x-kubernetes-validations:
                            - rule: "!has(self.continuedIn) || has(self.key)"
                              message: continuedIn needs key
                          description: A ConfigMap. Editing it upgrades the job.
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                  message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                              description: Its name, in the job's namespace.
                            key:
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                  message: "must be a key: letters, digits, -, _ and ."
                              description: "The key of one file. Default: a folder of all keys."
                            continuedIn:
                              maxItems: 16
                              type: array
                              description: Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.
                              items:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                    message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                        secret:
                          type: object
                          required:
                            - name
                          description: A Secret. Only the job's own pods read it.
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                  message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                              description: Its name, in the job's namespace.
                            key:
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                  message: "must be a key: letters, digits, -, _ and ."
                              description: "The key of one file. Default: a folder of all keys."
                        url:
                          type: string
                          maxLength: 4096
                          x-kubernetes-validations:
                            - rule: self.matches(r'^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\/')
                              message: must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://
                          description: "A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder."
                        git:
                          type: object
                          required:
                            - url
                          description: A git repository, locked to a commit.
                          properties:
                            url:
                              type: string
                              maxLength: 1024
                              x-kubernetes-validations:
                                - rule: self.matches(r'^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)')
                                  message: must be an https://, ssh://, git:// or user@host:path URL
                              description: The repository.
                            ref:
                              type: string
                              maxLength: 255
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\w[^\s:^~?*]*$')
                                  message: must be a branch, a tag or a commit
                              description: "A branch, tag or commit. Default: the repository's default branch."
                            path:
                              type: string
                              minLength: 1
                              maxLength: 255
                              x-kubernetes-validations:
                                - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                  message: must be a relative path with / as its separator, and no ..
                              description: "A file or folder in the repository. Default: all of it."
                        maven:
                          type: string
                          maxLength: 255
                          x-kubernetes-validations:
                            - rule: self.matches(r'^\w[-.\w]*(:\w[-+.\w]*){2,3}$')
                              message: must be group:artifact:version, with an optional :classifier
                          description: A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.
                        name:
                          type: string
                          minLength: 1
                          maxLength: 255
                          x-kubernetes-validations:
                            - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                              message: must be a relative path with / as its separator, and no ..
                          description: "The file name, which may be a path such as pkg/util.py. Default: its own."
                        sha256:
                          type: string
                          maxLength: 64
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[0-9a-fA-F]{64}$')
                              message: must be 64 hexadecimal digits
                          description: The SHA-256 that the file must have.
                        secretRef:
                          type: object
                          required:
                            - name
                          description: The credentials for url, git or maven, and ca.crt for a custom CA.
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                  message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                              description: A Secret in the job's namespace.
                        repository:
                          type: string
                          maxLength: 2048
                          x-kubernetes-validations:
                            - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                              message: must be an http(s):// URL
                          description: "The repository for maven. Default: the platform's, or Maven Central."
                        workingDir:
                          type: string
                          minLength: 1
                          maxLength: 255
                          x-kubernetes-validations:
                            - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                              message: must be a relative path with / as its separator, and no ..
                          description: "The folder in it that is the working directory. Default: its root."
                        extraFiles:
                          maxItems: 100
                          type: array
                          description: Files that come from elsewhere, each put into the project as it is, at its name.
                          items:
                            type: object
                            x-kubernetes-validations:
                              - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMap) ? 1 : 0) + (has(self.secret) ? 1 : 0) + (has(self.url) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.maven) ? 1 : 0) == 1"
                                message: set exactly one of inline, configMap, secret, url, git, maven
                              - rule: "!has(self.inline) || has(self.name)"
                                message: inline needs name, the name of the file
                              - rule: "!has(self.repository) || has(self.maven)"
                                message: repository applies only to maven
                            properties:
                              inline:
                                type: string
                                description: The text of the file. Needs name.
                              configMap:
                                type: object
                                required:
                                  - name
                                x-kubernetes-validations:
                                  - rule: "!has(self.continuedIn) || has(self.key)"
                                    message: continuedIn needs key
                                description: A ConfigMap. Editing it upgrades the job.
                                properties:
                                  name:
                                    type: string
                                    maxLength: 253
                                    x-kubernetes-validations:
                                      - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                        message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                    description: Its name, in the job's namespace.
                                  key:
                                    type: string
                                    maxLength: 253
                                    x-kubernetes-validations:
                                      - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                        message: "must be a key: letters, digits, -, _ and ."
                                    description: "The key of one file. Default: a folder of all keys."
                                  continuedIn:
                                    maxItems: 16
                                    type: array
                                    description: Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.
                                    items:
                                      type: string
                                      maxLength: 253
                                      x-kubernetes-validations:
                                        - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                          message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                              secret:
                                type: object
                                required:
                                  - name
                                description: A Secret. Only the job's own pods read it.
                                properties:
                                  name:
                                    type: string
                                    maxLength: 253
                                    x-kubernetes-validations:
                                      - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                        message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                    description: Its name, in the job's namespace.
                                  key:
                                    type: string
                                    maxLength: 253
                                    x-kubernetes-validations:
                                      - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                        message: "must be a key: letters, digits, -, _ and ."
                                    description: "The key of one file. Default: a folder of all keys."
                              url:
                                type: string
                                maxLength: 4096
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\/')
                                    message: must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://
                                description: "A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder."
                              git:
                                type: object
                                required:
                                  - url
                                description: A git repository, locked to a commit.
                                properties:
                                  url:
                                    type: string
                                    maxLength: 1024
                                    x-kubernetes-validations:
                                      - rule: self.matches(r'^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)')
                                        message: must be an https://, ssh://, git:// or user@host:path URL
                                    description: The repository.
                                  ref:
                                    type: string
                                    maxLength: 255
                                    x-kubernetes-validations:
                                      - rule: self.matches(r'^\w[^\s:^~?*]*$')
                                        message: must be a branch, a tag or a commit
                                    description: "A branch, tag or commit. Default: the repository's default branch."
                                  path:
                                    type: string
                                    minLength: 1
                                    maxLength: 255
                                    x-kubernetes-validations:
                                      - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                        message: must be a relative path with / as its separator, and no ..
                                    description: "A file or folder in the repository. Default: all of it."
                              maven:
                                type: string
                                maxLength: 255
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^\w[-.\w]*(:\w[-+.\w]*){2,3}$')
                                    message: must be group:artifact:version, with an optional :classifier
                                description: A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.
                              name:
                                type: string
                                minLength: 1
                                maxLength: 255
                                x-kubernetes-validations:
                                  - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                    message: must be a relative path with / as its separator, and no ..
                                description: "The file name, which may be a path such as pkg/util.py. Default: its own."
                              sha256:
                                type: string
                                maxLength: 64
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[0-9a-fA-F]{64}$')
                                    message: must be 64 hexadecimal digits
                                description: The SHA-256 that the file must have.
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The credentials for url, git or maven, and ca.crt for a custom CA.
                                properties:
                                  name:
                                    type: string
                                    maxLength: 253
                                    x-kubernetes-validations:
                                      - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                        message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                    description: A Secret in the job's namespace.
                              repository:
                                type: string
                                maxLength: 2048
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                                    message: must be an http(s):// URL
                                description: "The repository for maven. Default: the platform's, or Maven Central."
                    files:
                      maxItems: 200
                      type: array
                      description: "Code, as -pyfs: importable by the driver and by every worker. Archives are unpacked."
                      items:
                        type: object
                        x-kubernetes-validations:
                          - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMap) ? 1 : 0) + (has(self.secret) ? 1 : 0) + (has(self.url) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.maven) ? 1 : 0) + (has(self.path) ? 1 : 0) == 1"
                            message: set exactly one of inline, configMap, secret, url, git, maven, path
                          - rule: "!has(self.inline) || has(self.name)"
                            message: inline needs name, the name of the file
                          - rule: "!has(self.repository) || has(self.maven)"
                            message: repository applies only to maven
                        properties:
                          inline:
                            type: string
                            description: The text of the file. Needs name.
                          configMap:
                            type: object
                            required:
                              - name
                            x-kubernetes-validations:
                              - rule: "!has(self.continuedIn) || has(self.key)"
                                message: continuedIn needs key
                            description: A ConfigMap. Editing it upgrades the job.
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                    message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                description: Its name, in the job's namespace.
                              key:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                    message: "must be a key: letters, digits, -, _ and ."
                                description: "The key of one file. Default: a folder of all keys."
                              continuedIn:
                                maxItems: 16
                                type: array
                                description: Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.
                                items:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                      message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                          secret:
                            type: object
                            required:
                              - name
                            description: A Secret. Only the job's own pods read it.
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                    message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                description: Its name, in the job's namespace.
                              key:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                    message: "must be a key: letters, digits, -, _ and ."
                                description: "The key of one file. Default: a folder of all keys."
                          url:
                            type: string
                            maxLength: 4096
                            x-kubernetes-validations:
                              - rule: self.matches(r'^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\/')
                                message: must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://
                            description: "A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder."
                          git:
                            type: object
                            required:
                              - url
                            description: A git repository, locked to a commit.
                            properties:
                              url:
                                type: string
                                maxLength: 1024
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)')
                                    message: must be an https://, ssh://, git:// or user@host:path URL
                                description: The repository.
                              ref:
                                type: string
                                maxLength: 255
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^\w[^\s:^~?*]*$')
                                    message: must be a branch, a tag or a commit
                                description: "A branch, tag or commit. Default: the repository's default branch."
                              path:
                                type: string
                                minLength: 1
                                maxLength: 255
                                x-kubernetes-validations:
                                  - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                    message: must be a relative path with / as its separator, and no ..
                                description: "A file or folder in the repository. Default: all of it."
                          maven:
                            type: string
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\w[-.\w]*(:\w[-+.\w]*){2,3}$')
                                message: must be group:artifact:version, with an optional :classifier
                            description: A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.
                          path:
                            type: string
                            minLength: 1
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                message: must be a relative path with / as its separator, and no ..
                            description: A file or folder in python.project, files or archives.
                          name:
                            type: string
                            minLength: 1
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                message: must be a relative path with / as its separator, and no ..
                            description: "The file name, which may be a path such as pkg/util.py. Default: its own."
                          sha256:
                            type: string
                            maxLength: 64
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[0-9a-fA-F]{64}$')
                                message: must be 64 hexadecimal digits
                            description: The SHA-256 that the file must have.
                          secretRef:
                            type: object
                            required:
                              - name
                            description: The credentials for url, git or maven, and ca.crt for a custom CA.
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                    message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                description: A Secret in the job's namespace.
                          repository:
                            type: string
                            maxLength: 2048
                            x-kubernetes-validations:
                              - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                                message: must be an http(s):// URL
                            description: "The repository for maven. Default: the platform's, or Maven Central."
                    archives:
                      maxItems: 32
                      type: array
                      description: 'Archives, as -pyarch: unpacked so that open("target/x") works in the driver and in UDFs.'
                      items:
                        type: object
                        x-kubernetes-validations:
                          - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMap) ? 1 : 0) + (has(self.secret) ? 1 : 0) + (has(self.url) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.maven) ? 1 : 0) == 1"
                            message: set exactly one of inline, configMap, secret, url, git, maven
                          - rule: "!has(self.inline) || has(self.name)"
                            message: inline needs name, the name of the file
                          - rule: "!has(self.repository) || has(self.maven)"
                            message: repository applies only to maven
                        properties:
                          inline:
                            type: string
                            description: The text of the file. Needs name.
                          configMap:
                            type: object
                            required:
                              - name
                            x-kubernetes-validations:
                              - rule: "!has(self.continuedIn) || has(self.key)"
                                message: continuedIn needs key
                            description: A ConfigMap. Editing it upgrades the job.
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                    message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                description: Its name, in the job's namespace.
                              key:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                    message: "must be a key: letters, digits, -, _ and ."
                                description: "The key of one file. Default: a folder of all keys."
                              continuedIn:
                                maxItems: 16
                                type: array
                                description: Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.
                                items:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                      message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                          secret:
                            type: object
                            required:
                              - name
                            description: A Secret. Only the job's own pods read it.
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                    message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                description: Its name, in the job's namespace.
                              key:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                    message: "must be a key: letters, digits, -, _ and ."
                                description: "The key of one file. Default: a folder of all keys."
                          url:
                            type: string
                            maxLength: 4096
                            x-kubernetes-validations:
                              - rule: self.matches(r'^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\/')
                                message: must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://
                            description: "A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder."
                          git:
                            type: object
                            required:
                              - url
                            description: A git repository, locked to a commit.
                            properties:
                              url:
                                type: string
                                maxLength: 1024
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)')
                                    message: must be an https://, ssh://, git:// or user@host:path URL
                                description: The repository.
                              ref:
                                type: string
                                maxLength: 255
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^\w[^\s:^~?*]*$')
                                    message: must be a branch, a tag or a commit
                                description: "A branch, tag or commit. Default: the repository's default branch."
                              path:
                                type: string
                                minLength: 1
                                maxLength: 255
                                x-kubernetes-validations:
                                  - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                    message: must be a relative path with / as its separator, and no ..
                                description: "A file or folder in the repository. Default: all of it."
                          maven:
                            type: string
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\w[-.\w]*(:\w[-+.\w]*){2,3}$')
                                message: must be group:artifact:version, with an optional :classifier
                            description: A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.
                          name:
                            type: string
                            minLength: 1
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                message: must be a relative path with / as its separator, and no ..
                            description: "The file name, which may be a path such as pkg/util.py. Default: its own."
                          sha256:
                            type: string
                            maxLength: 64
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[0-9a-fA-F]{64}$')
                                message: must be 64 hexadecimal digits
                            description: The SHA-256 that the file must have.
                          secretRef:
                            type: object
                            required:
                              - name
                            description: The credentials for url, git or maven, and ca.crt for a custom CA.
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                    message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                description: A Secret in the job's namespace.
                          repository:
                            type: string
                            maxLength: 2048
                            x-kubernetes-validations:
                              - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                                message: must be an http(s):// URL
                            description: "The repository for maven. Default: the platform's, or Maven Central."
                          target:
                            type: string
                            minLength: 1
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                message: must be a relative path with / as its separator, and no ..
                            description: "The folder to unpack into. Default: the archive's full file name."
                    requirements:
                      type: object
                      description: Packages to install for the driver and the workers.
                      properties:
                        packages:
                          type: array
                          description: Lines of a requirements file, such as mpmath==1.1.0.
                          items:
                            type: string
                            minLength: 1
                            maxLength: 2048
                        file:
                          type: object
                          x-kubernetes-validations:
                            - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMap) ? 1 : 0) + (has(self.secret) ? 1 : 0) + (has(self.url) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.maven) ? 1 : 0) + (has(self.path) ? 1 : 0) == 1"
                              message: set exactly one of inline, configMap, secret, url, git, maven, path
                            - rule: "!has(self.inline) || has(self.name)"
                              message: inline needs name, the name of the file
                            - rule: "!has(self.repository) || has(self.maven)"
                              message: repository applies only to maven
                          description: A requirements file, as -pyreq, or a pyproject.toml, uv.lock, poetry.lock, pylock.toml, Pipfile.lock, environment.yml, conda-lock file or pixi.lock.
                          properties:
                            inline:
                              type: string
                              description: The text of the file. Needs name.
                            configMap:
                              type: object
                              required:
                                - name
                              x-kubernetes-validations:
                                - rule: "!has(self.continuedIn) || has(self.key)"
                                  message: continuedIn needs key
                              description: A ConfigMap. Editing it upgrades the job.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                      message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                  description: Its name, in the job's namespace.
                                key:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                      message: "must be a key: letters, digits, -, _ and ."
                                  description: "The key of one file. Default: a folder of all keys."
                                continuedIn:
                                  maxItems: 16
                                  type: array
                                  description: Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.
                                  items:
                                    type: string
                                    maxLength: 253
                                    x-kubernetes-validations:
                                      - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                        message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            secret:
                              type: object
                              required:
                                - name
                              description: A Secret. Only the job's own pods read it.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                      message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                  description: Its name, in the job's namespace.
                                key:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                      message: "must be a key: letters, digits, -, _ and ."
                                  description: "The key of one file. Default: a folder of all keys."
                            url:
                              type: string
                              maxLength: 4096
                              x-kubernetes-validations:
                                - rule: self.matches(r'^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\/')
                                  message: must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://
                              description: "A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder."
                            git:
                              type: object
                              required:
                                - url
                              description: A git repository, locked to a commit.
                              properties:
                                url:
                                  type: string
                                  maxLength: 1024
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)')
                                      message: must be an https://, ssh://, git:// or user@host:path URL
                                  description: The repository.
                                ref:
                                  type: string
                                  maxLength: 255
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^\w[^\s:^~?*]*$')
                                      message: must be a branch, a tag or a commit
                                  description: "A branch, tag or commit. Default: the repository's default branch."
                                path:
                                  type: string
                                  minLength: 1
                                  maxLength: 255
                                  x-kubernetes-validations:
                                    - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                      message: must be a relative path with / as its separator, and no ..
                                  description: "A file or folder in the repository. Default: all of it."
                            maven:
                              type: string
                              maxLength: 255
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\w[-.\w]*(:\w[-+.\w]*){2,3}$')
                                  message: must be group:artifact:version, with an optional :classifier
                              description: A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.
                            path:
                              type: string
                              minLength: 1
                              maxLength: 255
                              x-kubernetes-validations:
                                - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                  message: must be a relative path with / as its separator, and no ..
                              description: A file or folder in python.project, files or archives.
                            name:
                              type: string
                              minLength: 1
                              maxLength: 255
                              x-kubernetes-validations:
                                - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                  message: must be a relative path with / as its separator, and no ..
                              description: "The file name, which may be a path such as pkg/util.py. Default: its own."
                            sha256:
                              type: string
                              maxLength: 64
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[0-9a-fA-F]{64}$')
                                  message: must be 64 hexadecimal digits
                              description: The SHA-256 that the file must have.
                            secretRef:
                              type: object
                              required:
                                - name
                              description: The credentials for url, git or maven, and ca.crt for a custom CA.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                      message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                  description: A Secret in the job's namespace.
                            repository:
                              type: string
                              maxLength: 2048
                              x-kubernetes-validations:
                                - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                                  message: must be an http(s):// URL
                              description: "The repository for maven. Default: the platform's, or Maven Central."
                        conda:
                          maxItems: 100
                          type: array
                          description: Packages from conda-forge, such as gdal or a system library. The job's Python then comes from there too.
                          items:
                            type: string
                            maxLength: 200
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\w[^/@]*$')
                                message: must be a conda package, such as gdal or gdal=3.10
                        extras:
                          maxItems: 32
                          type: array
                          description: "The project's extras to install too. Default: none."
                          items:
                            type: string
                            maxLength: 100
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[A-Za-z0-9][-.\w]*$')
                                message: must be a name of letters, digits, -, _ and .
                        groups:
                          maxItems: 32
                          type: array
                          description: "The project's dependency groups to install too. Default: none."
                          items:
                            type: string
                            maxLength: 100
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[A-Za-z0-9][-.\w]*$')
                                message: must be a name of letters, digits, -, _ and .
                        optional:
                          type: boolean
                          description: Whether the job may run without them, if they cannot be installed and its code imports none of them.
                        cacheDir:
                          type: object
                          x-kubernetes-validations:
                            - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMap) ? 1 : 0) + (has(self.secret) ? 1 : 0) + (has(self.url) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.maven) ? 1 : 0) + (has(self.path) ? 1 : 0) == 1"
                              message: set exactly one of inline, configMap, secret, url, git, maven, path
                            - rule: "!has(self.inline) || has(self.name)"
                              message: inline needs name, the name of the file
                            - rule: "!has(self.repository) || has(self.maven)"
                              message: repository applies only to maven
                          description: A folder or archive of wheels or source packages, as -pyreq file#dir. With it, pip uses no index.
                          properties:
                            inline:
                              type: string
                              description: The text of the file. Needs name.
                            configMap:
                              type: object
                              required:
                                - name
                              x-kubernetes-validations:
                                - rule: "!has(self.continuedIn) || has(self.key)"
                                  message: continuedIn needs key
                              description: A ConfigMap. Editing it upgrades the job.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                      message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                  description: Its name, in the job's namespace.
                                key:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                      message: "must be a key: letters, digits, -, _ and ."
                                  description: "The key of one file. Default: a folder of all keys."
                                continuedIn:
                                  maxItems: 16
                                  type: array
                                  description: Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.
                                  items:
                                    type: string
                                    maxLength: 253
                                    x-kubernetes-validations:
                                      - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                        message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            secret:
                              type: object
                              required:
                                - name
                              description: A Secret. Only the job's own pods read it.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                      message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                  description: Its name, in the job's namespace.
                                key:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                      message: "must be a key: letters, digits, -, _ and ."
                                  description: "The key of one file. Default: a folder of all keys."
                            url:
                              type: string
                              maxLength: 4096
                              x-kubernetes-validations:
                                - rule: self.matches(r'^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\/')
                                  message: must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://
                              description: "A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder."
                            git:
                              type: object
                              required:
                                - url
                              description: A git repository, locked to a commit.
                              properties:
                                url:
                                  type: string
                                  maxLength: 1024
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)')
                                      message: must be an https://, ssh://, git:// or user@host:path URL
                                  description: The repository.
                                ref:
                                  type: string
                                  maxLength: 255
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^\w[^\s:^~?*]*$')
                                      message: must be a branch, a tag or a commit
                                  description: "A branch, tag or commit. Default: the repository's default branch."
                                path:
                                  type: string
                                  minLength: 1
                                  maxLength: 255
                                  x-kubernetes-validations:
                                    - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                      message: must be a relative path with / as its separator, and no ..
                                  description: "A file or folder in the repository. Default: all of it."
                            maven:
                              type: string
                              maxLength: 255
                              x-kubernetes-validations:
                                - rule: self.matches(r'^\w[-.\w]*(:\w[-+.\w]*){2,3}$')
                                  message: must be group:artifact:version, with an optional :classifier
                              description: A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.
                            path:
                              type: string
                              minLength: 1
                              maxLength: 255
                              x-kubernetes-validations:
                                - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                  message: must be a relative path with / as its separator, and no ..
                              description: A file or folder in python.project, files or archives.
                            name:
                              type: string
                              minLength: 1
                              maxLength: 255
                              x-kubernetes-validations:
                                - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                  message: must be a relative path with / as its separator, and no ..
                              description: "The file name, which may be a path such as pkg/util.py. Default: its own."
                            sha256:
                              type: string
                              maxLength: 64
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[0-9a-fA-F]{64}$')
                                  message: must be 64 hexadecimal digits
                              description: The SHA-256 that the file must have.
                            secretRef:
                              type: object
                              required:
                                - name
                              description: The credentials for url, git or maven, and ca.crt for a custom CA.
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                      message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                                  description: A Secret in the job's namespace.
                            repository:
                              type: string
                              maxLength: 2048
                              x-kubernetes-validations:
                                - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                                  message: must be an http(s):// URL
                              description: "The repository for maven. Default: the platform's, or Maven Central."
                        indexUrl:
                          type: string
                          maxLength: 2048
                          x-kubernetes-validations:
                            - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                              message: must be an http(s):// URL
                          description: "The package index. Default: the platform's, or pip's own."
                        extraIndexUrls:
                          maxItems: 16
                          type: array
                          description: Further indexes.
                          items:
                            type: string
                            maxLength: 2048
                            x-kubernetes-validations:
                              - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                                message: must be an http(s):// URL
                        secretRef:
                          type: object
                          required:
                            - name
                          description: The credentials for the indexes (username and password, or token), and ca.crt for a custom CA.
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                  message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                              description: A Secret in the job's namespace.
                    version:
                      type: string
                      maxLength: 8
                      x-kubernetes-validations:
                        - rule: self.matches(r'^3\.[0-9]+$')
                          message: must be a minor version in quotes, such as "3.12"
                      description: "The Python to run on, from conda-forge if the image has another. Default: the image's, unless the project rules that out."
                    executable:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      description: "The workers' interpreter, as -pyexec: absolute, or relative into an archive. Default: detected."
                    clientExecutable:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      description: "The driver's interpreter, as -pyclientexec. Default: executable."
                    executionMode:
                      default: process
                      type: string
                      enum:
                        - process
                        - thread
                      description: Whether UDFs run in worker processes or inside the TaskManager's JVM.
                    warmWorkers:
                      default: true
                      type: boolean
                      description: Whether workers are forked from a process that has imported their libraries ahead.
                    preload:
                      maxItems: 100
                      type: array
                      description: "The modules to import ahead for warm workers; [] for PyFlink's alone. Default: the job's own imports."
                      items:
                        type: string
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[^\s./\\]+(\.[^\s./\\]+)*$')
                            message: must be a module name, such as sklearn.linear_model
                    skipFailedRecords:
                      type: object
                      required:
                        - perHour
                      description: "Sets a record on which a function raises aside in the job's storage, and goes on. Default: fail."
                      properties:
                        perHour:
                          type: integer
                          minimum: 1
                          maximum: 10000
                          description: How many records each task may set aside in an hour. One more fails the job.
                jars:
                  maxItems: 100
                  type: array
                  description: Connectors and Java UDFs, as --jarfile.
                  items:
                    type: object
                    x-kubernetes-validations:
                      - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMap) ? 1 : 0) + (has(self.secret) ? 1 : 0) + (has(self.url) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.maven) ? 1 : 0) + (has(self.path) ? 1 : 0) == 1"
                        message: set exactly one of inline, configMap, secret, url, git, maven, path
                      - rule: "!has(self.inline) || has(self.name)"
                        message: inline needs name, the name of the file
                      - rule: "!has(self.repository) || has(self.maven)"
                        message: repository applies only to maven
                    properties:
                      inline:
                        type: string
                        description: The text of the file. Needs name.
                      configMap:
                        type: object
                        required:
                          - name
                        x-kubernetes-validations:
                          - rule: "!has(self.continuedIn) || has(self.key)"
                            message: continuedIn needs key
                        description: A ConfigMap. Editing it upgrades the job.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            description: Its name, in the job's namespace.
                          key:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                message: "must be a key: letters, digits, -, _ and ."
                            description: "The key of one file. Default: a folder of all keys."
                          continuedIn:
                            maxItems: 16
                            type: array
                            description: Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.
                            items:
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                  message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                      secret:
                        type: object
                        required:
                          - name
                        description: A Secret. Only the job's own pods read it.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            description: Its name, in the job's namespace.
                          key:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                message: "must be a key: letters, digits, -, _ and ."
                            description: "The key of one file. Default: a folder of all keys."
                      url:
                        type: string
                        maxLength: 4096
                        x-kubernetes-validations:
                          - rule: self.matches(r'^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\/')
                            message: must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://
                        description: "A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder."
                      git:
                        type: object
                        required:
                          - url
                        description: A git repository, locked to a commit.
                        properties:
                          url:
                            type: string
                            maxLength: 1024
                            x-kubernetes-validations:
                              - rule: self.matches(r'^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)')
                                message: must be an https://, ssh://, git:// or user@host:path URL
                            description: The repository.
                          ref:
                            type: string
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\w[^\s:^~?*]*$')
                                message: must be a branch, a tag or a commit
                            description: "A branch, tag or commit. Default: the repository's default branch."
                          path:
                            type: string
                            minLength: 1
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                message: must be a relative path with / as its separator, and no ..
                            description: "A file or folder in the repository. Default: all of it."
                      maven:
                        type: string
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: self.matches(r'^\w[-.\w]*(:\w[-+.\w]*){2,3}$')
                            message: must be group:artifact:version, with an optional :classifier
                        description: A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.
                      path:
                        type: string
                        minLength: 1
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                            message: must be a relative path with / as its separator, and no ..
                        description: A file or folder in python.project, files or archives.
                      name:
                        type: string
                        minLength: 1
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                            message: must be a relative path with / as its separator, and no ..
                        description: "The file name, which may be a path such as pkg/util.py. Default: its own."
                      sha256:
                        type: string
                        maxLength: 64
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[0-9a-fA-F]{64}$')
                            message: must be 64 hexadecimal digits
                        description: The SHA-256 that the file must have.
                      secretRef:
                        type: object
                        required:
                          - name
                        description: The credentials for url, git or maven, and ca.crt for a custom CA.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            description: A Secret in the job's namespace.
                      repository:
                        type: string
                        maxLength: 2048
                        x-kubernetes-validations:
                          - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                            message: must be an http(s):// URL
                        description: "The repository for maven. Default: the platform's, or Maven Central."
                libs:
                  maxItems: 100
                  type: array
                  description: JARs for Flink's own class path, as in its lib folder.
                  items:
                    type: object
                    x-kubernetes-validations:
                      - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMap) ? 1 : 0) + (has(self.secret) ? 1 : 0) + (has(self.url) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.maven) ? 1 : 0) + (has(self.path) ? 1 : 0) == 1"
                        message: set exactly one of inline, configMap, secret, url, git, maven, path
                      - rule: "!has(self.inline) || has(self.name)"
                        message: inline needs name, the name of the file
                      - rule: "!has(self.repository) || has(self.maven)"
                        message: repository applies only to maven
                    properties:
                      inline:
                        type: string
                        description: The text of the file. Needs name.
                      configMap:
                        type: object
                        required:
                          - name
                        x-kubernetes-validations:
                          - rule: "!has(self.continuedIn) || has(self.key)"
                            message: continuedIn needs key
                        description: A ConfigMap. Editing it upgrades the job.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            description: Its name, in the job's namespace.
                          key:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                message: "must be a key: letters, digits, -, _ and ."
                            description: "The key of one file. Default: a folder of all keys."
                          continuedIn:
                            maxItems: 16
                            type: array
                            description: Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.
                            items:
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                  message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                      secret:
                        type: object
                        required:
                          - name
                        description: A Secret. Only the job's own pods read it.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            description: Its name, in the job's namespace.
                          key:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                message: "must be a key: letters, digits, -, _ and ."
                            description: "The key of one file. Default: a folder of all keys."
                      url:
                        type: string
                        maxLength: 4096
                        x-kubernetes-validations:
                          - rule: self.matches(r'^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\/')
                            message: must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://
                        description: "A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder."
                      git:
                        type: object
                        required:
                          - url
                        description: A git repository, locked to a commit.
                        properties:
                          url:
                            type: string
                            maxLength: 1024
                            x-kubernetes-validations:
                              - rule: self.matches(r'^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)')
                                message: must be an https://, ssh://, git:// or user@host:path URL
                            description: The repository.
                          ref:
                            type: string
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\w[^\s:^~?*]*$')
                                message: must be a branch, a tag or a commit
                            description: "A branch, tag or commit. Default: the repository's default branch."
                          path:
                            type: string
                            minLength: 1
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                message: must be a relative path with / as its separator, and no ..
                            description: "A file or folder in the repository. Default: all of it."
                      maven:
                        type: string
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: self.matches(r'^\w[-.\w]*(:\w[-+.\w]*){2,3}$')
                            message: must be group:artifact:version, with an optional :classifier
                        description: A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.
                      path:
                        type: string
                        minLength: 1
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                            message: must be a relative path with / as its separator, and no ..
                        description: A file or folder in python.project, files or archives.
                      name:
                        type: string
                        minLength: 1
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                            message: must be a relative path with / as its separator, and no ..
                        description: "The file name, which may be a path such as pkg/util.py. Default: its own."
                      sha256:
                        type: string
                        maxLength: 64
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[0-9a-fA-F]{64}$')
                            message: must be 64 hexadecimal digits
                        description: The SHA-256 that the file must have.
                      secretRef:
                        type: object
                        required:
                          - name
                        description: The credentials for url, git or maven, and ca.crt for a custom CA.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            description: A Secret in the job's namespace.
                      repository:
                        type: string
                        maxLength: 2048
                        x-kubernetes-validations:
                          - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                            message: must be an http(s):// URL
                        description: "The repository for maven. Default: the platform's, or Maven Central."
                classpaths:
                  maxItems: 100
                  type: array
                  description: JARs that every pod can reach by URL, as -C. They are not fetched or locked.
                  items:
                    type: string
                    maxLength: 1024
                    x-kubernetes-validations:
                      - rule: self.matches(r'^(file|https?):\/[^\s;]+$')
                        message: must be a file:// or http(s):// URL
                plugins:
                  maxItems: 16
                  type: array
                  description: Flink plugins, such as the S3 file system.
                  items:
                    type: object
                    x-kubernetes-validations:
                      - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMap) ? 1 : 0) + (has(self.secret) ? 1 : 0) + (has(self.url) ? 1 : 0) + (has(self.git) ? 1 : 0) + (has(self.maven) ? 1 : 0) + (has(self.path) ? 1 : 0) == 1"
                        message: set exactly one of inline, configMap, secret, url, git, maven, path
                      - rule: "!has(self.inline) || has(self.name)"
                        message: inline needs name, the name of the file
                      - rule: "!has(self.repository) || has(self.maven)"
                        message: repository applies only to maven
                    properties:
                      inline:
                        type: string
                        description: The text of the file. Needs name.
                      configMap:
                        type: object
                        required:
                          - name
                        x-kubernetes-validations:
                          - rule: "!has(self.continuedIn) || has(self.key)"
                            message: continuedIn needs key
                        description: A ConfigMap. Editing it upgrades the job.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            description: Its name, in the job's namespace.
                          key:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                message: "must be a key: letters, digits, -, _ and ."
                            description: "The key of one file. Default: a folder of all keys."
                          continuedIn:
                            maxItems: 16
                            type: array
                            description: Further ConfigMaps with the same key, for a file of over 1 MiB. The pieces are joined in order.
                            items:
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                  message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                      secret:
                        type: object
                        required:
                          - name
                        description: A Secret. Only the job's own pods read it.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            description: Its name, in the job's namespace.
                          key:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\.?[-\w][-.\w]*$')
                                message: "must be a key: letters, digits, -, _ and ."
                            description: "The key of one file. Default: a folder of all keys."
                      url:
                        type: string
                        maxLength: 4096
                        x-kubernetes-validations:
                          - rule: self.matches(r'^(https?|s3[ap]?|gs|abfss?|hf|s?webhdfs):\/\/[^/]|^hdfs:\/|^file:\/')
                            message: must start with https://, http://, s3://, gs://, abfss://, hf://, hdfs://, webhdfs:// or file://
                        description: "A URL: http(s), s3, gs, abfss, hf, hdfs, webhdfs or file. One that ends in / is a folder."
                      git:
                        type: object
                        required:
                          - url
                        description: A git repository, locked to a commit.
                        properties:
                          url:
                            type: string
                            maxLength: 1024
                            x-kubernetes-validations:
                              - rule: self.matches(r'^((https?|ssh|git|file):\/\/|\w[-.\w]*@\w)')
                                message: must be an https://, ssh://, git:// or user@host:path URL
                            description: The repository.
                          ref:
                            type: string
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: self.matches(r'^\w[^\s:^~?*]*$')
                                message: must be a branch, a tag or a commit
                            description: "A branch, tag or commit. Default: the repository's default branch."
                          path:
                            type: string
                            minLength: 1
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                                message: must be a relative path with / as its separator, and no ..
                            description: "A file or folder in the repository. Default: all of it."
                      maven:
                        type: string
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: self.matches(r'^\w[-.\w]*(:\w[-+.\w]*){2,3}$')
                            message: must be group:artifact:version, with an optional :classifier
                        description: A JAR by its coordinates, group:artifact:version. Its dependencies are not fetched.
                      path:
                        type: string
                        minLength: 1
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                            message: must be a relative path with / as its separator, and no ..
                        description: A file or folder in python.project, files or archives.
                      name:
                        type: string
                        minLength: 1
                        maxLength: 255
                        x-kubernetes-validations:
                          - rule: "!self.matches(r'^\\/|(^|\\/)\\.\\.(\\/|$)|[\\\\\\x00-\\x1f]')"
                            message: must be a relative path with / as its separator, and no ..
                        description: "The file name, which may be a path such as pkg/util.py. Default: its own."
                      sha256:
                        type: string
                        maxLength: 64
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[0-9a-fA-F]{64}$')
                            message: must be 64 hexadecimal digits
                        description: The SHA-256 that the file must have.
                      secretRef:
                        type: object
                        required:
                          - name
                        description: The credentials for url, git or maven, and ca.crt for a custom CA.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                            description: A Secret in the job's namespace.
                      repository:
                        type: string
                        maxLength: 2048
                        x-kubernetes-validations:
                          - rule: self.matches(r'^https?:\/\/[^\s/]\S*$')
                            message: must be an http(s):// URL
                        description: "The repository for maven. Default: the platform's, or Maven Central."
                storage:
                  type: object
                  description: Where checkpoints, savepoints and HA data go. Without it, a job keeps no state. {} takes the default root.
                  properties:
                    url:
                      type: string
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: self.matches(r'^(file:\/(\/\/)?[^\s?#/]|(?:[a-eg-z][a-z0-9]*):\/\/[^\s?#])[^\s?#]*$')
                          message: must be a URL, such as s3://bucket/folder or file:///folder
                        - rule: "!self.matches(r'^\\w+:\\/\\/[^/@]*:[^/]*@')"
                          message: must hold no password, since it is shown in the status; give Flink the credentials
                      description: "The root, which jobs may share: s3://..., or file://... on a volume that every pod mounts. Default: the platform's."
                    id:
                      type: string
                      maxLength: 63
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                          message: must be a name of lower-case letters, digits, - and ., such as orders
                      description: Names the state, so that a job which is deleted and applied again goes on from it.
                    keepDependencies:
                      type: boolean
                      description: "Whether a revision's sources and packages are also kept here, so that new pods need no other server. Default: true."
                    checkpointInterval:
                      type: string
                      maxLength: 16
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([1-9][0-9]{0,6}) ?(ms|s|m|min|h|d)$')
                          message: must be a duration, such as 30s, 5m or 1h
                      description: "The time between checkpoints. A change applies from the next start. Default: 30s."
                    savepointInterval:
                      type: string
                      maxLength: 16
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([1-9][0-9]{0,6}) ?(ms|s|m|min|h|d)$')
                          message: must be a duration, such as 30s, 5m or 1h
                      description: "The time between savepoints. Default: none are taken."
                    savepointFormat:
                      type: string
                      enum:
                        - canonical
                        - native
                      description: "The format of savepoints. Default: canonical, where the job's state backend has it."
                    savepointsKept:
                      default: 10
                      type: integer
                      minimum: 1
                      maximum: 50
                      description: How many savepoints to keep. Older ones are deleted, unless the job still needs them.
                autoscaler:
                  type: object
                  required:
                    - maxParallelism
                  x-kubernetes-validations:
                    - rule: self.minParallelism <= self.maxParallelism
                      message: minParallelism must not be above maxParallelism
                  description: Lets the operator choose the parallelism by the load. It needs storage. A change restarts nothing by itself.
                  properties:
                    minParallelism:
                      default: 1
                      type: integer
                      minimum: 1
                      maximum: 32768
                      description: The least parallelism that it chooses.
                    maxParallelism:
                      type: integer
                      minimum: 1
                      maximum: 32768
                      description: The most.
                    targetUtilization:
                      default: 0.7
                      type: number
                      minimum: 0.1
                      maximum: 0.85
                      description: The share of its time in which the busiest task should be at work.
                    scaleDownDelay:
                      default: 10m
                      type: string
                      maxLength: 16
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([1-9][0-9]{0,6}) ?(ms|s|m|min|h|d)$')
                          message: must be a duration, such as 30s, 5m or 1h
                      description: How long a lower parallelism must have been enough.
                    mode:
                      default: active
                      type: string
                      enum:
                        - active
                        - advise
                      description: With advise, it only reports what it would do.
                flinkConfiguration:
                  type: object
                  description: Flink's options, flat or nested.
                  properties:
                    parallelism.default:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.job.parallelism."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.job.parallelism
                    taskmanager.numberOfTaskSlots:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.taskManager.slots."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.taskManager.slots
                    jobmanager.memory.process.size:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.jobManager.resources."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.jobManager.resources
                    jobmanager.memory.flink.size:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.jobManager.resources."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.jobManager.resources
                    taskmanager.memory.process.size:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.taskManager.resources."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.taskManager.resources
                    taskmanager.memory.flink.size:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.taskManager.resources."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.taskManager.resources
                    python.files:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.python.files."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.python.files
                    python.archives:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.python.archives."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.python.archives
                    python.requirements:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.python.requirements."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.python.requirements
                    python.executable:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.python.executable."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.python.executable
                    python.client.executable:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.python.clientExecutable."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.python.clientExecutable
                    python.execution-mode:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.python.executionMode."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.python.executionMode
                    python.systemenv.enabled:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: workers find their files through the environment; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: workers find their files through the environment; remove it
                    pipeline.jars:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.jars."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.jars
                    pipeline.classpaths:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.classpaths."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.classpaths
                    execution.target:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: jobs always run in application mode; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: jobs always run in application mode; remove it
                    execution.shutdown-on-application-finish:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.job.podRetentionSeconds."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.job.podRetentionSeconds
                    high-availability:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.storage, which sets up high availability."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.storage, which sets up high availability
                    high-availability.type:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.storage, which sets up high availability."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.storage, which sets up high availability
                    high-availability.storageDir:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.storage, which sets up high availability."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.storage, which sets up high availability
                    high-availability.cluster-id:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.storage, which sets up high availability."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.storage, which sets up high availability
                    kubernetes.cluster-id:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.storage, which sets up high availability."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.storage, which sets up high availability
                    kubernetes.namespace:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.storage, which sets up high availability."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.storage, which sets up high availability
                    execution.savepoint.path:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.job.initialSavepointPath."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.job.initialSavepointPath
                    execution.state-recovery.path:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.job.initialSavepointPath."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.job.initialSavepointPath
                    execution.savepoint.ignore-unclaimed-state:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.job.allowNonRestoredState."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.job.allowNonRestoredState
                    execution.state-recovery.ignore-unclaimed-state:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: use spec.job.allowNonRestoredState."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: use spec.job.allowNonRestoredState
                    execution.savepoint-restore-mode:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: a rollback needs the restored state to stay as it is; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: a rollback needs the restored state to stay as it is; remove it
                    execution.state-recovery.claim-mode:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: a rollback needs the restored state to stay as it is; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: a rollback needs the restored state to stay as it is; remove it
                    web.log.path:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator reads the result of the script from there; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator reads the result of the script from there; remove it
                    jobmanager.rpc.address:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                    jobmanager.rpc.port:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                    jobmanager.bind-host:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                    taskmanager.host:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                    taskmanager.bind-host:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                    blob.server.port:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                    rest.address:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                    rest.port:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                    rest.bind-address:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                    rest.bind-port:
                      x-kubernetes-int-or-string: true
                      description: "Not allowed: the operator connects the pods itself; remove it."
                      x-kubernetes-validations:
                        - rule: "false"
                          message: the operator connects the pods itself; remove it
                  x-kubernetes-preserve-unknown-fields: true
                logConfiguration:
                  type: object
                  description: Log4j properties, flat or nested, or a whole file under log4j-console.properties.
                  x-kubernetes-preserve-unknown-fields: true
                env:
                  maxItems: 256
                  type: array
                  description: Environment variables for the driver and the workers.
                  items:
                    type: object
                    required:
                      - name
                    properties:
                      name:
                        type: string
                        minLength: 1
                        description: The variable's name.
                      value:
                        type: string
                        description: Its value.
                      valueFrom:
                        type: object
                        description: Where its value comes from, as in a container.
                        properties:
                          configMapKeyRef:
                            type: object
                            required:
                              - name
                              - key
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                    message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                              key:
                                type: string
                              optional:
                                type: boolean
                                description: Go on when it is missing.
                          secretKeyRef:
                            type: object
                            required:
                              - name
                              - key
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                x-kubernetes-validations:
                                  - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                    message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                              key:
                                type: string
                              optional:
                                type: boolean
                                description: Go on when it is missing.
                          fieldRef:
                            type: object
                            required:
                              - fieldPath
                            properties:
                              apiVersion:
                                type: string
                              fieldPath:
                                type: string
                          resourceFieldRef:
                            type: object
                            required:
                              - resource
                            properties:
                              containerName:
                                type: string
                              resource:
                                type: string
                              divisor:
                                x-kubernetes-int-or-string: true
                                pattern: ^(\d+(?:\.\d*)?|\.\d+)([KMGTPE]i|[mkMGTPE]|[eE][+-]?\d+)?$
                                maxLength: 32
                envFrom:
                  maxItems: 32
                  type: array
                  description: ConfigMaps and Secrets to take variables from.
                  items:
                    type: object
                    properties:
                      prefix:
                        type: string
                        description: Put before each name.
                      configMapRef:
                        type: object
                        required:
                          - name
                        description: A ConfigMap. Editing it upgrades the job.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                          optional:
                            type: boolean
                            description: Go on when it is missing.
                      secretRef:
                        type: object
                        required:
                          - name
                        description: A Secret.
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                                message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                          optional:
                            type: boolean
                            description: Go on when it is missing.
                jobManager:
                  default: {}
                  type: object
                  description: The JobManager pod, where the driver runs.
                  properties:
                    replicas:
                      default: 1
                      type: integer
                      minimum: 1
                      maximum: 5
                      description: All but one are standbys, which need storage.
                    resources:
                      type: object
                      x-kubernetes-validations:
                        - rule: "has(self.limits) && 'memory' in self.limits ? !quantity(string(self.limits['memory'])).isLessThan(quantity('768Mi')) : !(has(self.requests) && 'memory' in self.requests) || !quantity(string(self.requests['memory'])).isLessThan(quantity('768Mi'))"
                          message: memory must be at least 768Mi, for Flink and Python together (mebibytes are Mi; m means thousandths)
                      description: "The JobManager's CPU and memory, which the driver shares. Default: 100m and 1536Mi."
                      properties:
                        requests:
                          type: object
                          maxProperties: 16
                          description: What the pod is sure to get.
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^(\d+(?:\.\d*)?|\.\d+)([KMGTPE]i|[mkMGTPE]|[eE][+-]?\d+)?$
                            maxLength: 32
                        limits:
                          type: object
                          maxProperties: 16
                          description: The most that it may use.
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^(\d+(?:\.\d*)?|\.\d+)([KMGTPE]i|[mkMGTPE]|[eE][+-]?\d+)?$
                            maxLength: 32
                    podTemplate:
                      type: object
                      description: Merged over spec.podTemplate, for the JobManager and the prepare pod.
                      properties:
                        metadata:
                          type: object
                          description: Labels and annotations for the pods.
                          properties:
                            labels:
                              type: object
                              additionalProperties:
                                type: string
                            annotations:
                              type: object
                              additionalProperties:
                                type: string
                          x-kubernetes-preserve-unknown-fields: true
                        spec:
                          type: object
                          description: A pod spec. The main container is flink-main-container.
                          properties:
                            containers:
                              type: array
                              items:
                                type: object
                                required:
                                  - name
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                x-kubernetes-preserve-unknown-fields: true
                            initContainers:
                              type: array
                              items:
                                type: object
                                required:
                                  - name
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                x-kubernetes-preserve-unknown-fields: true
                            volumes:
                              type: array
                              items:
                                type: object
                                required:
                                  - name
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                x-kubernetes-preserve-unknown-fields: true
                          x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-preserve-unknown-fields: true
                taskManager:
                  default: {}
                  type: object
                  description: The TaskManager pods, where the workers run.
                  properties:
                    slots:
                      default: 1
                      type: integer
                      minimum: 1
                      maximum: 1024
                      description: The task slots of each TaskManager.
                    spares:
                      default: 0
                      type: integer
                      minimum: 0
                      maximum: 100
                      description: Idle TaskManagers that take over at once when one is lost. A change restarts nothing.
                    resources:
                      type: object
                      x-kubernetes-validations:
                        - rule: "has(self.limits) && 'memory' in self.limits ? !quantity(string(self.limits['memory'])).isLessThan(quantity('1Gi')) : !(has(self.requests) && 'memory' in self.requests) || !quantity(string(self.requests['memory'])).isLessThan(quantity('1Gi'))"
                          message: memory must be at least 1Gi, for Flink and Python together (mebibytes are Mi; m means thousandths)
                      description: "Each TaskManager's CPU and memory, which its Python workers share. Default: 200m and 2Gi."
                      properties:
                        requests:
                          type: object
                          maxProperties: 16
                          description: What the pod is sure to get.
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^(\d+(?:\.\d*)?|\.\d+)([KMGTPE]i|[mkMGTPE]|[eE][+-]?\d+)?$
                            maxLength: 32
                        limits:
                          type: object
                          maxProperties: 16
                          description: The most that it may use.
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^(\d+(?:\.\d*)?|\.\d+)([KMGTPE]i|[mkMGTPE]|[eE][+-]?\d+)?$
                            maxLength: 32
                    podTemplate:
                      type: object
                      description: Merged over spec.podTemplate, for the TaskManagers.
                      properties:
                        metadata:
                          type: object
                          description: Labels and annotations for the pods.
                          properties:
                            labels:
                              type: object
                              additionalProperties:
                                type: string
                            annotations:
                              type: object
                              additionalProperties:
                                type: string
                          x-kubernetes-preserve-unknown-fields: true
                        spec:
                          type: object
                          description: A pod spec. The main container is flink-main-container.
                          properties:
                            containers:
                              type: array
                              items:
                                type: object
                                required:
                                  - name
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                x-kubernetes-preserve-unknown-fields: true
                            initContainers:
                              type: array
                              items:
                                type: object
                                required:
                                  - name
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                x-kubernetes-preserve-unknown-fields: true
                            volumes:
                              type: array
                              items:
                                type: object
                                required:
                                  - name
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                x-kubernetes-preserve-unknown-fields: true
                          x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-preserve-unknown-fields: true
                singlePod:
                  type: object
                  description: Runs the JobManager and the tasks in one pod, which has all of the job's slots. {} takes the defaults.
                  properties:
                    resources:
                      type: object
                      x-kubernetes-validations:
                        - rule: "has(self.limits) && 'memory' in self.limits ? !quantity(string(self.limits['memory'])).isLessThan(quantity('768Mi')) : !(has(self.requests) && 'memory' in self.requests) || !quantity(string(self.requests['memory'])).isLessThan(quantity('768Mi'))"
                          message: memory must be at least 768Mi, for Flink and Python together (mebibytes are Mi; m means thousandths)
                      description: "The pod's CPU and memory, which the driver and the workers share with Flink. Default: 100m and 1Gi."
                      properties:
                        requests:
                          type: object
                          maxProperties: 16
                          description: What the pod is sure to get.
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^(\d+(?:\.\d*)?|\.\d+)([KMGTPE]i|[mkMGTPE]|[eE][+-]?\d+)?$
                            maxLength: 32
                        limits:
                          type: object
                          maxProperties: 16
                          description: The most that it may use.
                          additionalProperties:
                            x-kubernetes-int-or-string: true
                            pattern: ^(\d+(?:\.\d*)?|\.\d+)([KMGTPE]i|[mkMGTPE]|[eE][+-]?\d+)?$
                            maxLength: 32
                podTemplate:
                  type: object
                  description: Merged into every pod. Lists of named entries merge by name, and ports by number too.
                  properties:
                    metadata:
                      type: object
                      description: Labels and annotations for the pods.
                      properties:
                        labels:
                          type: object
                          additionalProperties:
                            type: string
                        annotations:
                          type: object
                          additionalProperties:
                            type: string
                      x-kubernetes-preserve-unknown-fields: true
                    spec:
                      type: object
                      description: A pod spec. The main container is flink-main-container.
                      properties:
                        containers:
                          type: array
                          items:
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                type: string
                                minLength: 1
                            x-kubernetes-preserve-unknown-fields: true
                        initContainers:
                          type: array
                          items:
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                type: string
                                minLength: 1
                            x-kubernetes-preserve-unknown-fields: true
                        volumes:
                          type: array
                          items:
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                type: string
                                minLength: 1
                            x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-preserve-unknown-fields: true
                  x-kubernetes-preserve-unknown-fields: true
                ingress:
                  type: object
                  required:
                    - template
                  description: An Ingress for the Flink UI, which asks for no login. A change restarts nothing.
                  properties:
                    template:
                      type: string
                      maxLength: 512
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([-.a-z0-9]|\{\{name\}\}|\{\{namespace\}\})*(\/\S*)?$')
                          message: must be a host, a path or both, without a scheme, such as {{name}}.example.com
                      description: A host, a path or both, in which {{name}} and {{namespace}} are filled in.
                    className:
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$')
                          message: "must be a Kubernetes name: lower-case letters, digits, - and ."
                      description: The Ingress's class.
                    annotations:
                      type: object
                      description: The Ingress's annotations.
                      additionalProperties:
                        type: string
                    labels:
                      type: object
                      description: The Ingress's labels.
                      additionalProperties:
                        type: string
                    tls:
                      type: array
                      description: As in an Ingress.
                      items:
                        type: object
                        properties:
                          hosts:
                            type: array
                            description: The hosts of the certificate, filled in as template is.
                            items:
                              type: string
                          secretName:
                            type: string
                            description: The Secret that holds it.
                metrics:
                  type: boolean
                  description: "Whether Flink and the Python workers serve metrics to Prometheus, on ports 9249 and 19249. Default: the platform's choice."
            status:
              type: object
              description: What the operator has observed.
              properties:
                observedGeneration:
                  default: -1
                  type: integer
                  description: The generation of the spec that this status describes.
                phase:
                  type: string
                  enum:
                    - Preparing
                    - Starting
                    - Running
                    - Upgrading
                    - RollingBack
                    - Suspended
                    - Finished
                    - Failed
                  description: Where the job that runs stands. One whose new spec was refused stays Running.
                conditions:
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  description: The conditions, by the kstatus rules.
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        description: Ready, Reconciling, Stalled or DependenciesReady.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                      reason:
                        type: string
                      message:
                        type: string
                      observedGeneration:
                        type: integer
                      lastTransitionTime:
                        type: string
                        format: date-time
                error:
                  type: object
                  required:
                    - reason
                    - message
                  description: The root cause of what is wrong. It stays after the pods are gone.
                  properties:
                    reason:
                      type: string
                      description: A stable name for the kind of failure.
                    message:
                      type: string
                      description: The cause, and what to do.
                    traceback:
                      type: string
                      description: The Python traceback, or else Java's chain of causes.
                job:
                  type: object
                  required:
                    - id
                    - name
                    - state
                    - startTime
                    - restarts
                  description: The newest job, as Flink reports it.
                  properties:
                    id:
                      type: string
                      description: Flink's job id.
                    name:
                      type: string
                      description: Flink's job name.
                    state:
                      type: string
                      description: Flink's job state.
                    batch:
                      type: boolean
                      description: Present for a batch job.
                    startTime:
                      type: string
                      format: date-time
                      description: When it was submitted.
                    restarts:
                      type: integer
                      description: How often Flink has restarted it.
                    restoredFrom:
                      type: string
                      description: The state that it last restored. Absent when it started empty.
                runtime:
                  type: object
                  required:
                    - flinkVersion
                    - pythonVersion
                    - executable
                    - clientExecutable
                  description: What was detected in the image and the archives.
                  properties:
                    flinkVersion:
                      type: string
                      description: Flink's version.
                    pythonVersion:
                      type: string
                      description: The workers' Python version.
                    executable:
                      type: string
                      description: The workers' interpreter.
                    clientExecutable:
                      type: string
                      description: The driver's interpreter.
                reliesOn:
                  type: array
                  description: What a new pod needs besides the job's storage and its image, since it is not kept there.
                  items:
                    type: object
                    required:
                      - origin
                      - reason
                    properties:
                      origin:
                        type: string
                        description: A source, or a server of packages.
                      reason:
                        type: string
                        description: Why it is not kept in the storage.
                toolImage:
                  type: object
                  required:
                    - image
                  description: The operator's image, for the pod that pyflinkctl state makes.
                  properties:
                    image:
                      type: string
                      description: Its name.
                    imagePullPolicy:
                      type: string
                      description: When it is pulled.
                    pullSecrets:
                      type: array
                      description: The Secrets with which it is pulled.
                      items:
                        type: string
                revision:
                  type: string
                  description: "The revision that runs: a spec and the content of its ConfigMaps."
                specRevision:
                  type: string
                  description: The revision that the spec asks for. Absent for an invalid spec.
                parallelism:
                  type: integer
                  description: The parallelism that runs.
                selector:
                  type: string
                  description: Selects the TaskManagers' pods.
                scaleSelector:
                  type: string
                  description: The pods that a HorizontalPodAutoscaler measures. None, with several slots or the autoscaler.
                autoscaler:
                  type: object
                  required:
                    - parallelism
                    - reason
                    - message
                    - updatedAt
                    - revision
                  description: What the autoscaler has seen and decided.
                  properties:
                    parallelism:
                      type: integer
                      description: The parallelism in force.
                    recommended:
                      type: integer
                      description: The parallelism that it wants, or would choose in the mode advise.
                    utilization:
                      type: number
                      description: The share of its time in which the busiest task is at work.
                    backlog:
                      type: integer
                      description: The records that wait at the sources, if those tell.
                    lastScaleTime:
                      type: string
                      format: date-time
                      description: When it last decided on another parallelism.
                    reason:
                      type: string
                      description: A stable name for what message says.
                    message:
                      type: string
                      description: What it has decided, and why.
                    updatedAt:
                      type: string
                      format: date-time
                      description: When it said so. Small changes of the load are not written.
                    revision:
                      type: string
                      description: The revision for which the autoscaler has learnt its limits.
                    lows:
                      type: array
                      description: The lower parallelisms that wait for scaleDownDelay, the highest first.
                      items:
                        type: object
                        required:
                          - parallelism
                          - since
                        properties:
                          parallelism:
                            type: integer
                            description: A lower parallelism.
                          since:
                            type: string
                            format: date-time
                            description: Since when it would have been enough.
                    move:
                      type: object
                      required:
                        - from
                      description: Its last move, until it has seen what that did.
                      properties:
                        from:
                          type: integer
                          description: The parallelism before it.
                        capacity:
                          type: number
                          description: The records a second that the job could take then, if that was known.
                    limit:
                      type: object
                      required:
                        - why
                      description: The bound that it has learnt last.
                      properties:
                        least:
                          type: integer
                          description: The parallelism below which it does not go.
                        most:
                          type: integer
                          description: The parallelism above which it does not go.
                        why:
                          type: string
                          description: The cause.
                        until:
                          type: string
                          format: date-time
                          description: "When it ends. Default: with the next revision."
                        capacity:
                          type: number
                          description: It also ends when the job takes far more records a second than this.
                    lastingLimits:
                      type: array
                      description: The bounds that failed rescales have taught it. They hold until the next revision.
                      items:
                        type: object
                        required:
                          - why
                        properties:
                          least:
                            type: integer
                            description: The parallelism below which it does not go.
                          most:
                            type: integer
                            description: The parallelism above which it does not go.
                          why:
                            type: string
                            description: The cause.
                          until:
                            type: string
                            format: date-time
                            description: "When it ends. Default: with the next revision."
                          capacity:
                            type: number
                            description: It also ends when the job takes far more records a second than this.
                skippedRecords:
                  type: object
                  required:
                    - count
                  description: The records that python.skipFailedRecords has set aside.
                  properties:
                    count:
                      type: integer
                      description: How many, in the job's life. One that is read again after a restart counts once.
                    lastTime:
                      type: string
                      format: date-time
                      description: When the newest was set aside.
                    path:
                      type: string
                      description: The folder that has them.
                    pods:
                      type: array
                      description: How much of the count each pod that is still there has added.
                      items:
                        type: object
                        required:
                          - name
                          - count
                        properties:
                          name:
                            type: string
                            description: The pod's name.
                          count:
                            type: integer
                            description: How many records it has set aside.
                memory:
                  type: object
                  required:
                    - revision
                    - since
                    - pods
                  description: The most memory that the pods have used, and the size that this calls for.
                  properties:
                    revision:
                      type: string
                      description: The revision that was measured.
                    since:
                      type: string
                      format: date-time
                      description: When it was first measured.
                    pods:
                      type: array
                      description: The peak of each kind of pod.
                      items:
                        type: object
                        required:
                          - field
                          - limit
                          - usedMiB
                          - flinkMiB
                          - pythonMiB
                          - slotMiB
                          - expectedMiB
                          - recommended
                        properties:
                          field:
                            type: string
                            enum:
                              - jobManager
                              - taskManager
                              - singlePod
                            description: The field of the spec with these pods' resources.
                          limit:
                            type: string
                            description: Their memory limit.
                          usedMiB:
                            type: integer
                            description: The most that one has used, without cached files.
                          flinkMiB:
                            type: integer
                            description: The JVM's part of that.
                          pythonMiB:
                            type: integer
                            description: Python's part of that.
                          slotMiB:
                            type: integer
                            description: What its largest worker had to itself, and so what one more slot costs.
                          expectedMiB:
                            type: integer
                            description: What the pod would have used if every worker had been as large as the largest.
                          recommended:
                            type: string
                            description: The least limit that leaves room above that.
                          warning:
                            type: string
                            description: Present once that is close to the limit.
                preparation:
                  type: object
                  required:
                    - failure
                    - attempts
                    - revision
                  description: Why the newest revision is not prepared.
                  properties:
                    failure:
                      type: object
                      required:
                        - reason
                        - message
                      description: What went wrong.
                      properties:
                        reason:
                          type: string
                          description: A stable name for the kind of failure.
                        message:
                          type: string
                          description: The cause, and what to do.
                        traceback:
                          type: string
                          description: The Python traceback, or else Java's chain of causes.
                        transient:
                          type: boolean
                          description: Whether it is tried again.
                        room:
                          type: string
                          enum:
                            - node
                            - share
                          description: "node: the nodes are full. share: a quota or a volume is taken."
                    attempts:
                      type: integer
                      description: How many attempts have failed.
                    retryAt:
                      type: string
                      format: date-time
                      description: When the next is due. Absent when there will be none.
                    attempt:
                      type: string
                      description: A digest of what was tried. Anything else is tried at once.
                    revision:
                      type: string
                      description: The revision.
                exposure:
                  type: object
                  required:
                    - failure
                    - attempts
                  description: Why the NetworkPolicy or the Ingress could not be made.
                  properties:
                    failure:
                      type: object
                      required:
                        - reason
                        - message
                      description: What went wrong.
                      properties:
                        reason:
                          type: string
                          description: A stable name for the kind of failure.
                        message:
                          type: string
                          description: The cause, and what to do.
                        traceback:
                          type: string
                          description: The Python traceback, or else Java's chain of causes.
                        transient:
                          type: boolean
                          description: Whether it is tried again.
                        room:
                          type: string
                          enum:
                            - node
                            - share
                          description: "node: the nodes are full. share: a quota or a volume is taken."
                    attempts:
                      type: integer
                      description: How many attempts have failed.
                    retryAt:
                      type: string
                      format: date-time
                      description: When the next is due. Absent when there will be none.
                    attempt:
                      type: string
                      description: A digest of what was tried. Anything else is tried at once.
                retries:
                  type: array
                  description: What else the operator has failed to do for the job, and tries again.
                  items:
                    type: object
                    required:
                      - failure
                      - attempts
                      - chore
                    properties:
                      failure:
                        type: object
                        required:
                          - reason
                          - message
                        description: What went wrong.
                        properties:
                          reason:
                            type: string
                            description: A stable name for the kind of failure.
                          message:
                            type: string
                            description: The cause, and what to do.
                          traceback:
                            type: string
                            description: The Python traceback, or else Java's chain of causes.
                          transient:
                            type: boolean
                            description: Whether it is tried again.
                          room:
                            type: string
                            enum:
                              - node
                              - share
                            description: "node: the nodes are full. share: a quota or a volume is taken."
                      attempts:
                        type: integer
                        description: How many attempts have failed.
                      retryAt:
                        type: string
                        format: date-time
                        description: When the next is due. Absent when there will be none.
                      attempt:
                        type: string
                        description: A digest of what was tried. Anything else is tried at once.
                      chore:
                        type: string
                        description: The task of the operator that failed.
                target:
                  type: object
                  required:
                    - revision
                    - lock
                    - parallelism
                    - jobManagers
                    - taskManagers
                    - memory
                    - upgradeMode
                  description: "The revision that is to run: the newest that passed its checks, or the one that was rolled back to."
                  properties:
                    revision:
                      type: string
                      description: The revision.
                    lock:
                      type: string
                      description: The digest of the revision's lock.
                    parallelism:
                      type: integer
                      description: The parallelism.
                    jobManagers:
                      type: integer
                      description: The number of JobManagers.
                    taskManagers:
                      type: integer
                      description: The number of TaskManagers.
                    singlePod:
                      type: boolean
                      description: Whether its one JobManager and its one TaskManager share a pod.
                    spares:
                      type: integer
                      description: As in spec.taskManager.
                    autoscaledSlots:
                      type: integer
                      description: The slots of each TaskManager, when the autoscaler sets the parallelism.
                    unchained:
                      type: boolean
                      description: Whether operators that cannot be parallel are kept out of the chains of others, for the autoscaler.
                    memory:
                      type: object
                      required:
                        - jobmanager
                        - taskmanager
                      description: The memory limits of the pods.
                      properties:
                        jobmanager:
                          type: string
                        taskmanager:
                          type: string
                    storage:
                      type: string
                      description: The job's own folder under storage.url.
                    storageId:
                      type: string
                      description: As spec.storage.id.
                    checkpointInterval:
                      type: string
                      description: As in spec.storage.
                    upgradeMode:
                      type: string
                      enum:
                        - savepoint
                        - last-state
                        - stateless
                      description: How state passes to it.
                    initialSavepointPath:
                      type: string
                      description: As in spec.job.
                    allowNonRestoredState:
                      type: boolean
                      description: As in spec.job.
                    dropState:
                      type: array
                      description: The state that it may lose.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    undoes:
                      type: array
                      description: Present in a rollback, which may drop the state that the failed change added, or began anew by these entries.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    redeployNonce:
                      type: integer
                      description: The newest spec.job.savepointRedeployNonce.
                run:
                  type: object
                  required:
                    - revision
                    - lock
                    - parallelism
                    - jobManagers
                    - taskManagers
                    - memory
                    - upgradeMode
                    - number
                    - cause
                    - startedAt
                    - restore
                  description: The current start of a revision, stored before its pods are made.
                  properties:
                    revision:
                      type: string
                      description: The revision.
                    lock:
                      type: string
                      description: The digest of the revision's lock.
                    parallelism:
                      type: integer
                      description: The parallelism.
                    jobManagers:
                      type: integer
                      description: The number of JobManagers.
                    taskManagers:
                      type: integer
                      description: The number of TaskManagers.
                    singlePod:
                      type: boolean
                      description: Whether its one JobManager and its one TaskManager share a pod.
                    spares:
                      type: integer
                      description: As in spec.taskManager.
                    autoscaledSlots:
                      type: integer
                      description: The slots of each TaskManager, when the autoscaler sets the parallelism.
                    unchained:
                      type: boolean
                      description: Whether operators that cannot be parallel are kept out of the chains of others, for the autoscaler.
                    memory:
                      type: object
                      required:
                        - jobmanager
                        - taskmanager
                      description: The memory limits of the pods.
                      properties:
                        jobmanager:
                          type: string
                        taskmanager:
                          type: string
                    storage:
                      type: string
                      description: The job's own folder under storage.url.
                    storageId:
                      type: string
                      description: As spec.storage.id.
                    checkpointInterval:
                      type: string
                      description: As in spec.storage.
                    upgradeMode:
                      type: string
                      enum:
                        - savepoint
                        - last-state
                        - stateless
                      description: How state passes to it.
                    initialSavepointPath:
                      type: string
                      description: As in spec.job.
                    allowNonRestoredState:
                      type: boolean
                      description: As in spec.job.
                    dropState:
                      type: array
                      description: The state that it may lose.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    undoes:
                      type: array
                      description: Present in a rollback, which may drop the state that the failed change added, or began anew by these entries.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    redeployNonce:
                      type: integer
                      description: The newest spec.job.savepointRedeployNonce.
                    number:
                      type: integer
                      description: Counts the runs of this resource.
                    cause:
                      type: string
                      enum:
                        - Start
                        - Upgrade
                        - Rollback
                        - Resume
                        - Recovery
                      description: Why it began.
                    startedAt:
                      type: string
                      format: date-time
                      description: When it began.
                    restore:
                      type: object
                      required:
                        - folders
                        - sinceRun
                      description: The state that it starts from.
                      properties:
                        folders:
                          type: array
                          description: The job's folders, in which to look for the newest state.
                          items:
                            type: string
                        sinceRun:
                          type: integer
                          description: The earliest run whose state counts.
                        path:
                          type: string
                          description: The state to use when those runs have left none.
                        atLeast:
                          type: integer
                          description: A checkpoint id that is known to have completed. Older state is refused.
                        atMost:
                          type: object
                          required:
                            - run
                            - id
                          description: The newest checkpoint in that run's HA data. Any later one was written and never committed.
                          properties:
                            run:
                              type: integer
                            id:
                              type: integer
                        initial:
                          type: boolean
                          description: Whether path is still the one that spec.job.initialSavepointPath gives.
                        first:
                          type: boolean
                          description: Whether no earlier run of this resource had state, so that it takes up what lies under storage.id.
                        finishedFrom:
                          type: string
                          description: The state that an earlier run restored before it finished. The job does not start empty in its place.
                        sameRevision:
                          type: array
                          description: The earlier runs of this run's revision. The state that they wrote is not checked against its code.
                          items:
                            type: integer
                        batchRuns:
                          type: array
                          description: The runs since sinceRun that were batch jobs, and used no state.
                          items:
                            type: integer
                    downSince:
                      type: string
                      format: date-time
                      description: "For an upgrade or a rollback: when the job last processed records."
                    retries:
                      type: integer
                      description: How many runs before it have failed in a row.
                    setback:
                      type: object
                      required:
                        - failure
                        - attempts
                      description: Why its objects could not be made.
                      properties:
                        failure:
                          type: object
                          required:
                            - reason
                            - message
                          description: What went wrong.
                          properties:
                            reason:
                              type: string
                              description: A stable name for the kind of failure.
                            message:
                              type: string
                              description: The cause, and what to do.
                            traceback:
                              type: string
                              description: The Python traceback, or else Java's chain of causes.
                            transient:
                              type: boolean
                              description: Whether it is tried again.
                            room:
                              type: string
                              enum:
                                - node
                                - share
                              description: "node: the nodes are full. share: a quota or a volume is taken."
                        attempts:
                          type: integer
                          description: How many attempts have failed.
                        retryAt:
                          type: string
                          format: date-time
                          description: When the next is due. Absent when there will be none.
                        attempt:
                          type: string
                          description: A digest of what was tried. Anything else is tried at once.
                    tasks:
                      type: object
                      required:
                        - up
                        - since
                      description: Whether every task is running, and since when. Absent until they first were.
                      properties:
                        up:
                          type: boolean
                        since:
                          type: string
                          format: date-time
                    storageOutage:
                      type: object
                      required:
                        - failure
                        - since
                      description: "The last time that its storage failed: why, since when, and until when if that is over."
                      properties:
                        failure:
                          type: object
                          required:
                            - reason
                            - message
                          properties:
                            reason:
                              type: string
                              description: A stable name for the kind of failure.
                            message:
                              type: string
                              description: The cause, and what to do.
                            traceback:
                              type: string
                              description: The Python traceback, or else Java's chain of causes.
                            transient:
                              type: boolean
                              description: Whether it is tried again.
                            room:
                              type: string
                              enum:
                                - node
                                - share
                              description: "node: the nodes are full. share: a quota or a volume is taken."
                        since:
                          type: string
                          format: date-time
                        until:
                          type: string
                          format: date-time
                    sparePods:
                      type: integer
                      description: The spare TaskManagers that it has been given, once its tasks were up.
                    rescale:
                      type: object
                      required:
                        - to
                        - taskManagers
                        - since
                      description: The rescale in place that is under way.
                      properties:
                        to:
                          type: integer
                          description: The parallelism to come.
                        taskManagers:
                          type: integer
                          description: The TaskManagers that have been asked for.
                        since:
                          type: string
                          format: date-time
                          description: When it began.
                        committedAt:
                          type: string
                          format: date-time
                          description: When its slots were there. It is stored before Flink is told.
                    inPlace:
                      type: object
                      required:
                        - planned
                        - vertices
                        - count
                      description: Present once it has been rescaled in place.
                      properties:
                        planned:
                          type: integer
                          description: The parallelism with which the program planned the job.
                        vertices:
                          type: array
                          description: The ids of the job's vertices that follow its parallelism.
                          items:
                            type: string
                        count:
                          type: integer
                          description: How many rescales there were. Flink counts each as a restart.
                        changedAt:
                          type: string
                          format: date-time
                          description: When its tasks were last told to move, or arrived. Earlier failures do not count.
                        told:
                          type: string
                          description: The parallelism that Flink was last given, and the JobManagers of that time.
                    warning:
                      type: string
                      description: What state it goes without, though there is some.
                    notes:
                      type: array
                      description: What the state check has dropped, moved, or could not check. Absent until the driver has reported.
                      items:
                        type: object
                        required:
                          - reason
                          - message
                        properties:
                          reason:
                            type: string
                          message:
                            type: string
                    settled:
                      type: boolean
                      description: Whether it stayed up, with a checkpoint, before it had worked on records.
                    quietSince:
                      type: string
                      format: date-time
                      description: Present while it has been up for stableAfterSeconds, and is on trial because no record has come.
                    stable:
                      type: boolean
                      description: "Whether it has been stable: it has worked on records, and is on trial no more. A rescale ends that."
                    savepoint:
                      type: object
                      required:
                        - id
                        - cause
                        - jobId
                        - jobManagers
                        - requestedAt
                      description: The savepoint under way, stored before Flink is asked.
                      properties:
                        id:
                          type: string
                          description: Flink's trigger id.
                        cause:
                          type: string
                          enum:
                            - Upgrade
                            - Rollback
                            - Suspend
                            - Deletion
                            - Manual
                            - Periodic
                          description: Why it is taken. All but Manual and Periodic ones stop the job.
                        nonce:
                          type: integer
                          description: The spec.job.savepointTriggerNonce that it answers.
                        jobId:
                          type: string
                          description: Flink's job id.
                        jobManagers:
                          type: string
                          description: The JobManagers' processes at that time.
                        requestedAt:
                          type: string
                          format: date-time
                          description: When it was asked for.
                    savepointSetback:
                      type: object
                      required:
                        - failure
                        - attempts
                      description: Why the last savepoint failed.
                      properties:
                        failure:
                          type: object
                          required:
                            - reason
                            - message
                          description: What went wrong.
                          properties:
                            reason:
                              type: string
                              description: A stable name for the kind of failure.
                            message:
                              type: string
                              description: The cause, and what to do.
                            traceback:
                              type: string
                              description: The Python traceback, or else Java's chain of causes.
                            transient:
                              type: boolean
                              description: Whether it is tried again.
                            room:
                              type: string
                              enum:
                                - node
                                - share
                              description: "node: the nodes are full. share: a quota or a volume is taken."
                        attempts:
                          type: integer
                          description: How many attempts have failed.
                        retryAt:
                          type: string
                          format: date-time
                          description: When the next is due. Absent when there will be none.
                        attempt:
                          type: string
                          description: A digest of what was tried. Anything else is tried at once.
                    endedAt:
                      type: string
                      format: date-time
                      description: When it finished, failed or was stopped.
                    failure:
                      type: object
                      required:
                        - reason
                        - message
                      description: Why it failed.
                      properties:
                        reason:
                          type: string
                          description: A stable name for the kind of failure.
                        message:
                          type: string
                          description: The cause, and what to do.
                        traceback:
                          type: string
                          description: The Python traceback, or else Java's chain of causes.
                        transient:
                          type: boolean
                          description: Whether it is tried again.
                        room:
                          type: string
                          enum:
                            - node
                            - share
                          description: "node: the nodes are full. share: a quota or a volume is taken."
                    stop:
                      type: object
                      required:
                        - cause
                      description: Why the operator stopped it, with which savepoint, and whether Flink has confirmed its end.
                      properties:
                        cause:
                          type: string
                          enum:
                            - Upgrade
                            - Rollback
                            - Suspend
                            - Deletion
                        savepoint:
                          type: string
                        confirmed:
                          type: boolean
                    leaves:
                      type: object
                      required:
                        - folders
                        - sinceRun
                      description: The state that it leaves to the next run.
                      properties:
                        folders:
                          type: array
                          description: The job's folders, in which to look for the newest state.
                          items:
                            type: string
                        sinceRun:
                          type: integer
                          description: The earliest run whose state counts.
                        path:
                          type: string
                          description: The state to use when those runs have left none.
                        atLeast:
                          type: integer
                          description: A checkpoint id that is known to have completed. Older state is refused.
                        atMost:
                          type: object
                          required:
                            - run
                            - id
                          description: The newest checkpoint in that run's HA data. Any later one was written and never committed.
                          properties:
                            run:
                              type: integer
                            id:
                              type: integer
                        initial:
                          type: boolean
                          description: Whether path is still the one that spec.job.initialSavepointPath gives.
                        first:
                          type: boolean
                          description: Whether no earlier run of this resource had state, so that it takes up what lies under storage.id.
                        finishedFrom:
                          type: string
                          description: The state that an earlier run restored before it finished. The job does not start empty in its place.
                        sameRevision:
                          type: array
                          description: The earlier runs of this run's revision. The state that they wrote is not checked against its code.
                          items:
                            type: integer
                        batchRuns:
                          type: array
                          description: The runs since sinceRun that were batch jobs, and used no state.
                          items:
                            type: integer
                    gone:
                      type: boolean
                      description: Whether its pods are known to be gone.
                staged:
                  type: object
                  required:
                    - revision
                    - lock
                    - parallelism
                    - jobManagers
                    - taskManagers
                    - memory
                    - upgradeMode
                    - number
                    - stagedAt
                    - restore
                  description: The next run, while its pods start beside the job or the prepare pod.
                  properties:
                    revision:
                      type: string
                      description: The revision.
                    lock:
                      type: string
                      description: The digest of the revision's lock.
                    parallelism:
                      type: integer
                      description: The parallelism.
                    jobManagers:
                      type: integer
                      description: The number of JobManagers.
                    taskManagers:
                      type: integer
                      description: The number of TaskManagers.
                    singlePod:
                      type: boolean
                      description: Whether its one JobManager and its one TaskManager share a pod.
                    spares:
                      type: integer
                      description: As in spec.taskManager.
                    autoscaledSlots:
                      type: integer
                      description: The slots of each TaskManager, when the autoscaler sets the parallelism.
                    unchained:
                      type: boolean
                      description: Whether operators that cannot be parallel are kept out of the chains of others, for the autoscaler.
                    memory:
                      type: object
                      required:
                        - jobmanager
                        - taskmanager
                      description: The memory limits of the pods.
                      properties:
                        jobmanager:
                          type: string
                        taskmanager:
                          type: string
                    storage:
                      type: string
                      description: The job's own folder under storage.url.
                    storageId:
                      type: string
                      description: As spec.storage.id.
                    checkpointInterval:
                      type: string
                      description: As in spec.storage.
                    upgradeMode:
                      type: string
                      enum:
                        - savepoint
                        - last-state
                        - stateless
                      description: How state passes to it.
                    initialSavepointPath:
                      type: string
                      description: As in spec.job.
                    allowNonRestoredState:
                      type: boolean
                      description: As in spec.job.
                    dropState:
                      type: array
                      description: The state that it may lose.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    undoes:
                      type: array
                      description: Present in a rollback, which may drop the state that the failed change added, or began anew by these entries.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    redeployNonce:
                      type: integer
                      description: The newest spec.job.savepointRedeployNonce.
                    number:
                      type: integer
                      description: The number that the run will have. One that is given up is used for no other plan.
                    stagedAt:
                      type: string
                      format: date-time
                      description: When its pods were asked for.
                    restore:
                      type: object
                      required:
                        - folders
                        - sinceRun
                      description: Where its state will lie, which tells its pods what plugins they need.
                      properties:
                        folders:
                          type: array
                          description: The job's folders, in which to look for the newest state.
                          items:
                            type: string
                        sinceRun:
                          type: integer
                          description: The earliest run whose state counts.
                        path:
                          type: string
                          description: The state to use when those runs have left none.
                        atLeast:
                          type: integer
                          description: A checkpoint id that is known to have completed. Older state is refused.
                        atMost:
                          type: object
                          required:
                            - run
                            - id
                          description: The newest checkpoint in that run's HA data. Any later one was written and never committed.
                          properties:
                            run:
                              type: integer
                            id:
                              type: integer
                        initial:
                          type: boolean
                          description: Whether path is still the one that spec.job.initialSavepointPath gives.
                        first:
                          type: boolean
                          description: Whether no earlier run of this resource had state, so that it takes up what lies under storage.id.
                        finishedFrom:
                          type: string
                          description: The state that an earlier run restored before it finished. The job does not start empty in its place.
                        sameRevision:
                          type: array
                          description: The earlier runs of this run's revision. The state that they wrote is not checked against its code.
                          items:
                            type: integer
                        batchRuns:
                          type: array
                          description: The runs since sinceRun that were batch jobs, and used no state.
                          items:
                            type: integer
                    preflight:
                      type: boolean
                      description: Whether its program runs up to its submission beside the job.
                    begun:
                      type: boolean
                      description: Whether that program may have begun.
                    givenUp:
                      type: string
                      enum:
                        - Unwanted
                        - Failed
                        - Blocked
                      description: "Why its pods are removed: they are not needed, they lack room (Failed), or they cannot start."
                lastStable:
                  type: object
                  required:
                    - revision
                    - lock
                    - parallelism
                    - jobManagers
                    - taskManagers
                    - memory
                    - upgradeMode
                  description: What a rollback would return to.
                  properties:
                    revision:
                      type: string
                      description: The revision.
                    lock:
                      type: string
                      description: The digest of the revision's lock.
                    parallelism:
                      type: integer
                      description: The parallelism.
                    jobManagers:
                      type: integer
                      description: The number of JobManagers.
                    taskManagers:
                      type: integer
                      description: The number of TaskManagers.
                    singlePod:
                      type: boolean
                      description: Whether its one JobManager and its one TaskManager share a pod.
                    spares:
                      type: integer
                      description: As in spec.taskManager.
                    autoscaledSlots:
                      type: integer
                      description: The slots of each TaskManager, when the autoscaler sets the parallelism.
                    unchained:
                      type: boolean
                      description: Whether operators that cannot be parallel are kept out of the chains of others, for the autoscaler.
                    memory:
                      type: object
                      required:
                        - jobmanager
                        - taskmanager
                      description: The memory limits of the pods.
                      properties:
                        jobmanager:
                          type: string
                        taskmanager:
                          type: string
                    storage:
                      type: string
                      description: The job's own folder under storage.url.
                    storageId:
                      type: string
                      description: As spec.storage.id.
                    checkpointInterval:
                      type: string
                      description: As in spec.storage.
                    upgradeMode:
                      type: string
                      enum:
                        - savepoint
                        - last-state
                        - stateless
                      description: How state passes to it.
                    initialSavepointPath:
                      type: string
                      description: As in spec.job.
                    allowNonRestoredState:
                      type: boolean
                      description: As in spec.job.
                    dropState:
                      type: array
                      description: The state that it may lose.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    undoes:
                      type: array
                      description: Present in a rollback, which may drop the state that the failed change added, or began anew by these entries.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    redeployNonce:
                      type: integer
                      description: The newest spec.job.savepointRedeployNonce.
                onTrial:
                  type: object
                  required:
                    - revision
                    - lock
                    - parallelism
                    - jobManagers
                    - taskManagers
                    - memory
                    - upgradeMode
                  description: The newest revision that has stayed up, for as long as it has processed no record.
                  properties:
                    revision:
                      type: string
                      description: The revision.
                    lock:
                      type: string
                      description: The digest of the revision's lock.
                    parallelism:
                      type: integer
                      description: The parallelism.
                    jobManagers:
                      type: integer
                      description: The number of JobManagers.
                    taskManagers:
                      type: integer
                      description: The number of TaskManagers.
                    singlePod:
                      type: boolean
                      description: Whether its one JobManager and its one TaskManager share a pod.
                    spares:
                      type: integer
                      description: As in spec.taskManager.
                    autoscaledSlots:
                      type: integer
                      description: The slots of each TaskManager, when the autoscaler sets the parallelism.
                    unchained:
                      type: boolean
                      description: Whether operators that cannot be parallel are kept out of the chains of others, for the autoscaler.
                    memory:
                      type: object
                      required:
                        - jobmanager
                        - taskmanager
                      description: The memory limits of the pods.
                      properties:
                        jobmanager:
                          type: string
                        taskmanager:
                          type: string
                    storage:
                      type: string
                      description: The job's own folder under storage.url.
                    storageId:
                      type: string
                      description: As spec.storage.id.
                    checkpointInterval:
                      type: string
                      description: As in spec.storage.
                    upgradeMode:
                      type: string
                      enum:
                        - savepoint
                        - last-state
                        - stateless
                      description: How state passes to it.
                    initialSavepointPath:
                      type: string
                      description: As in spec.job.
                    allowNonRestoredState:
                      type: boolean
                      description: As in spec.job.
                    dropState:
                      type: array
                      description: The state that it may lose.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    undoes:
                      type: array
                      description: Present in a rollback, which may drop the state that the failed change added, or began anew by these entries.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                    redeployNonce:
                      type: integer
                      description: The newest spec.job.savepointRedeployNonce.
                rollback:
                  type: object
                  required:
                    - revision
                    - attempt
                    - failure
                  description: Present while the spec asks for what was rolled back.
                  properties:
                    revision:
                      type: string
                      description: The revision that was given up.
                    attempt:
                      type: string
                      description: A digest of what the spec asked for. Any other is tried.
                    failure:
                      type: object
                      required:
                        - reason
                        - message
                      description: Why it was given up.
                      properties:
                        reason:
                          type: string
                          description: A stable name for the kind of failure.
                        message:
                          type: string
                          description: The cause, and what to do.
                        traceback:
                          type: string
                          description: The Python traceback, or else Java's chain of causes.
                        transient:
                          type: boolean
                          description: Whether it is tried again.
                        room:
                          type: string
                          enum:
                            - node
                            - share
                          description: "node: the nodes are full. share: a quota or a volume is taken."
                    dropState:
                      type: array
                      description: The entries that it had. With a further one, it is tried again.
                      items:
                        type: object
                        required:
                          - entry
                          - since
                        properties:
                          entry:
                            type: string
                            description: As in spec.job.dropState.
                          since:
                            type: integer
                            description: The generation since which the spec has had it without a break.
                refusal:
                  type: object
                  required:
                    - revision
                    - attempt
                    - failure
                  description: Present while the spec describes a revision that job.preflight has refused.
                  properties:
                    revision:
                      type: string
                      description: The revision that was given up.
                    attempt:
                      type: string
                      description: A digest of what the spec asked for. Any other is tried.
                    failure:
                      type: object
                      required:
                        - reason
                        - message
                      description: Why it was given up.
                      properties:
                        reason:
                          type: string
                          description: A stable name for the kind of failure.
                        message:
                          type: string
                          description: The cause, and what to do.
                        traceback:
                          type: string
                          description: The Python traceback, or else Java's chain of causes.
                        transient:
                          type: boolean
                          description: Whether it is tried again.
                        room:
                          type: string
                          enum:
                            - node
                            - share
                          description: "node: the nodes are full. share: a quota or a volume is taken."
                revisions:
                  type: array
                  description: The kept and the recent revisions, the newest last.
                  items:
                    type: object
                    required:
                      - revision
                      - time
                      - outcome
                    properties:
                      revision:
                        type: string
                        description: The revision's id.
                      time:
                        type: string
                        format: date-time
                        description: When the spec last began to ask for it.
                      outcome:
                        type: string
                        enum:
                          - Pending
                          - OnTrial
                          - Stable
                          - Finished
                          - Failed
                          - RolledBack
                          - Refused
                          - Replaced
                        description: What became of it. A Refused one never ran. One that is Replaced gave way to another before it was stable.
                      reason:
                        type: string
                        description: Why it failed, was rolled back or was refused, as in error.reason.
                      workedAt:
                        type: string
                        format: date-time
                        description: When it was first stable, or had finished.
                      gitCommit:
                        type: string
                        description: From the annotation pyflink.dev/git-commit, or else the commit that its git source was locked to.
                      kept:
                        type: boolean
                        description: Whether its code and lock are kept, so that spec.job.rollbackTo can name it.
                creditedCommit:
                  type: string
                  description: A digest of the git commit that was last recorded for a revision.
                dropState:
                  type: array
                  description: The entries of spec.job.dropState.
                  items:
                    type: object
                    required:
                      - entry
                      - since
                      - revision
                    properties:
                      entry:
                        type: string
                        description: As in spec.job.dropState.
                      since:
                        type: integer
                        description: The generation since which the spec has had it without a break.
                      revision:
                        type: string
                        description: The revision that the spec asked for when the entry was added.
                history:
                  type: array
                  description: The last ten runs, the newest last.
                  items:
                    type: object
                    required:
                      - run
                      - cause
                      - revision
                      - parallelism
                      - startedAt
                    properties:
                      run:
                        type: integer
                        description: The run's number.
                      cause:
                        type: string
                        enum:
                          - Start
                          - Upgrade
                          - Rollback
                          - Resume
                          - Recovery
                        description: Why it began.
                      revision:
                        type: string
                        description: Its revision.
                      parallelism:
                        type: integer
                        description: Its parallelism.
                      startedAt:
                        type: string
                        format: date-time
                        description: When it began.
                      restoredFrom:
                        type: string
                        description: The state that it started from.
                      stable:
                        type: boolean
                        description: Whether it became stable.
                      outcome:
                        type: string
                        description: Finished, the reason of its failure, or why it was stopped.
                lastCheckpoint:
                  type: object
                  required:
                    - id
                    - path
                    - time
                    - run
                  description: The newest checkpoint. It may lag by 30 s while the job runs.
                  properties:
                    id:
                      type: integer
                      description: Flink's checkpoint id.
                    path:
                      type: string
                      description: Where it lies.
                    time:
                      type: string
                      format: date-time
                      description: When it completed.
                    run:
                      type: integer
                      description: The run that took it.
                savepoints:
                  type: array
                  description: The savepoints that are kept, the newest last.
                  items:
                    type: object
                    required:
                      - path
                      - time
                      - cause
                      - revision
                    properties:
                      path:
                        type: string
                        description: Where it lies.
                      time:
                        type: string
                        format: date-time
                        description: When it completed.
                      cause:
                        type: string
                        enum:
                          - Upgrade
                          - Rollback
                          - Suspend
                          - Deletion
                          - Manual
                          - Periodic
                        description: Why it was taken.
                      revision:
                        type: string
                        description: The revision that it was taken of.
                      nonce:
                        type: integer
                        description: The spec.job.savepointTriggerNonce that it answers.
                savepointTriggerNonce:
                  type: integer
                  description: The last spec.job.savepointTriggerNonce that was answered.
              default:
                observedGeneration: -1
          x-kubernetes-validations:
            - rule: size(self.metadata.name) <= 63
              message: metadata.name must have at most 63 characters
