# A job that never ends. Each second it prints a random number and its square, as +I[7, 49].
apiVersion: pyflink.dev/v1beta1
kind: PyFlinkJob
metadata:
  name: endless
spec:
  job:
    script: main.py
  python:
    files:
      - name: main.py
        inline: |
          from pyflink.table import DataTypes, EnvironmentSettings, TableEnvironment
          from pyflink.table.udf import udf


          @udf(result_type=DataTypes.INT())
          def square(n: int) -> int:
              return n * n


          env = TableEnvironment.create(EnvironmentSettings.in_streaming_mode())
          env.create_temporary_function("square", square)
          env.execute_sql("""
              CREATE TABLE numbers (n INT) WITH (
                  'connector' = 'datagen', 'rows-per-second' = '1', 'fields.n.min' = '2', 'fields.n.max' = '99'
              )
          """)
          env.execute_sql("CREATE TABLE squares (n INT, squared INT) WITH ('connector' = 'print')")
          env.execute_sql("INSERT INTO squares SELECT n, square(n) FROM numbers")
