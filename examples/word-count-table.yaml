# Word count in the Table API. It prints each word of its arguments with its count, as +I[be, 2].
apiVersion: pyflink.dev/v1beta1
kind: PyFlinkJob
metadata:
  name: word-count-table
spec:
  job:
    script: main.py
    args: ['To be or not to be', 'that is the question']
  python:
    files:
      - name: main.py
        inline: |
          import sys
          from collections.abc import Iterator

          from pyflink.table import DataTypes, EnvironmentSettings, TableEnvironment
          from pyflink.table.udf import udtf


          @udtf(result_types=[DataTypes.STRING()])
          def words(line: str) -> Iterator[str]:
              yield from line.lower().split()


          env = TableEnvironment.create(EnvironmentSettings.in_batch_mode())
          env.create_temporary_function("words", words)
          env.create_temporary_view("lines", env.from_elements([(line,) for line in sys.argv[1:]], ["line"]))
          env.execute_sql("CREATE TABLE counts (word STRING, total BIGINT) WITH ('connector' = 'print')")
          env.execute_sql("""
              INSERT INTO counts
              SELECT word, COUNT(*) FROM lines, LATERAL TABLE(words(line)) AS t(word) GROUP BY word
          """)
