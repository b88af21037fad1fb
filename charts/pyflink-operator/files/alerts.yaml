groups:
  - name: pyflink-jobs
    rules:
      - alert: PyFlinkJobStalled
        expr: max by (namespace, name, reason) (pyflink_job_stalled) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.namespace }}/{{ $labels.name }} needs its owner: {{ $labels.reason }}'
          description: 'Run: pyflinkctl status {{ $labels.name }} -n {{ $labels.namespace }}'
      - alert: PyFlinkJobNotReady
        expr: max by (namespace, name) (pyflink_job_ready) == 0 unless on (namespace, name) pyflink_job_stalled
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.namespace }}/{{ $labels.name }} has not been Ready for 15 minutes'
      - alert: PyFlinkJobRestarting
        expr: changes((max by (namespace, name) (pyflink_job_restarts))[30m:1m]) >= 5
        labels: { severity: warning }
        annotations:
          summary: 'Flink keeps restarting {{ $labels.namespace }}/{{ $labels.name }}'
      - alert: PyFlinkCheckpointOld
        expr: max by (namespace, name) (pyflink_job_last_checkpoint_age_seconds) > 1800
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.namespace }}/{{ $labels.name }} has had no checkpoint for half an hour'
      - alert: PyFlinkRecordsSkipped
        expr: min by (namespace, name) (pyflink_job_last_skipped_record_age_seconds) < 3600
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.namespace }}/{{ $labels.name }} has set a record aside in the last hour'
          description: 'Run: pyflinkctl records {{ $labels.name }} --failed -n {{ $labels.namespace }}'
      - alert: PyFlinkMemoryLow
        expr: max by (namespace, name) (pyflink_job_memory_low) == 1
        labels: { severity: warning }
        annotations:
          summary: 'A pod of {{ $labels.namespace }}/{{ $labels.name }} has come close to its memory limit'
          description: 'Run: pyflinkctl status {{ $labels.name }} -n {{ $labels.namespace }}'
  - name: pyflink-operator
    rules:
      - alert: PyFlinkOperatorDown
        expr: absent(leader_election_master_status{name="pyflink-operator"} == 1)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No PyFlink operator leads. Jobs run on, and no change is carried out.
      - alert: PyFlinkNamespaceNotWatched
        expr: max by (namespace) (pyflink_namespace_watched) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The PyFlink operator cannot see the jobs of {{ or $labels.namespace "the cluster" }}. Check watch.namespaces and its roles.
      - alert: PyFlinkOperatorFailing
        expr: >-
          sum by (job) (rate(controller_runtime_reconcile_total{controller="pyflinkjobs", result="error"}[10m]))
          / sum by (job) (rate(controller_runtime_reconcile_total{controller="pyflinkjobs"}[10m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than a tenth of the PyFlink operator's turns fail. Read its log.
