apiVersion: v2
name: pyflink-job
description: One PyFlinkJob, from values and the files in this chart
type: application
version: 0.1.0
