# Runs the PyFlinkJob "nightly" at 02:00, with yesterday's date as its arguments. Apply that job once beforehand.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: nightly
spec:
  schedule: 0 2 * * *
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 0
      template:
        spec:
          serviceAccountName: nightly-scheduler
          restartPolicy: Never
          containers:
            - name: run
              image: pyflink-operator:0.1.0
              command: [sh, -ec]
              args:
                - |
                  day=$(date -u -d yesterday +%F)
                  pyflinkctl restart nightly --no-wait --arg --day --arg "$day"
                  pyflinkctl wait nightly --for finished --timeout 6h
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: nightly-scheduler
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: nightly-scheduler
rules:
  - apiGroups: [pyflink.dev]
    resources: [pyflinkjobs]
    resourceNames: [nightly]
    verbs: [get, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: nightly-scheduler
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: nightly-scheduler }
subjects:
  - { kind: ServiceAccount, name: nightly-scheduler }
