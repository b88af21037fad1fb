"""Runs in each worker, between Flink and the job's functions: samples their records, and keeps those that fail."""
