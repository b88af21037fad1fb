apiVersion: v2
name: pyflink-operator
description: Runs Python Flink jobs from one PyFlinkJob manifest, with no image per job
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.30.0-0'
