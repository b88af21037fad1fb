# A UDF that imports a package from the index and reads a file from an archive. It prints +I[3].
apiVersion: pyflink.dev/v1beta1
kind: PyFlinkJob
metadata:
  name: add
spec:
  job:
    script: main.py
  python:
    requirements:
      packages: [mpmath==1.1.0]
    archives:
      - configMap: { name: add-data, key: py_env.zip }
        target: myenv
    files:
      - name: main.py
        inline: |
          from pathlib import Path

          from pyflink.table import DataTypes, EnvironmentSettings, TableEnvironment
          from pyflink.table.expressions import col
          from pyflink.table.udf import udf


          @udf(result_type=DataTypes.BIGINT())
          def add(i: int, j: int) -> int:
              from mpmath import fadd

              if Path("myenv/py_env/data/data.txt").read_text() != "Read from the archive.\n":
                  raise ValueError("data.txt is not the one from py_env.zip")
              return int(fadd(i, j))


          env = TableEnvironment.create(EnvironmentSettings.in_streaming_mode())
          env.execute_sql("CREATE TABLE sink (total BIGINT) WITH ('connector' = 'print')")
          env.from_elements([(1, 2)], ["i", "j"]).select(add(col("i"), col("j"))).execute_insert("sink")
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: add-data
binaryData:
  # A zip of offline-cache/py_env.
  py_env.zip: UEsDBBQAAAAAAAAAIVyXyWkKFwAAABcAAAAUAAAAcHlfZW52L2RhdGEvZGF0YS50eHRSZWFkIGZyb20gdGhlIGFyY2hpdmUuClBLAQIUAxQAAAAAAAAAIVyXyWkKFwAAABcAAAAUAAAAAAAAAAAAAACAAQAAAABweV9lbnYvZGF0YS9kYXRhLnR4dFBLBQYAAAAAAQABAEIAAABJAAAAAAA=
