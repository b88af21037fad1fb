# Word count in the DataStream API. It prints each word of its arguments with its count, as (be,2).
apiVersion: pyflink.dev/v1beta1
kind: PyFlinkJob
metadata:
  name: word-count-datastream
spec:
  job:
    script: main.py
    args: ['To be or not to be', 'that is the question']
  python:
    files:
      - name: main.py
        inline: |
          import sys

          from pyflink.common import Types
          from pyflink.datastream import RuntimeExecutionMode, StreamExecutionEnvironment

          env = StreamExecutionEnvironment.get_execution_environment()
          env.set_runtime_mode(RuntimeExecutionMode.BATCH)
          (
              env.from_collection(sys.argv[1:])
              .flat_map(lambda line: line.lower().split())
              .map(lambda word: (word, 1), Types.TUPLE([Types.STRING(), Types.INT()]))
              .key_by(lambda pair: pair[0])
              .reduce(lambda a, b: (a[0], a[1] + b[1]))
              .print()
          )
          env.execute("word count")
