# A UDF that runs a model from Hugging Face. It prints each question with the topic that is nearest in meaning.
apiVersion: pyflink.dev/v1beta1
kind: PyFlinkJob
metadata:
  name: topics
spec:
  job:
    script: main.py
  taskManager:
    resources:
      requests: { memory: 4Gi, ephemeral-storage: 5Gi }
  python:
    requirements:
      packages: [onnxruntime==1.23.2, tokenizers==0.22.1]
    archives:
      - { url: hf://Xenova/all-MiniLM-L6-v2, target: model }
    files:
      - name: main.py
        inline: |
          from pyflink.table import EnvironmentSettings, TableEnvironment
          from pyflink.table.expressions import col
          from pyflink.table.udf import ScalarFunction, udf

          TOPICS = ["delivery", "payment", "login"]


          class Topic(ScalarFunction):
              def open(self, context):
                  import onnxruntime
                  from tokenizers import Tokenizer

                  self.tokenizer = Tokenizer.from_file("model/tokenizer.json")
                  self.tokenizer.no_padding()
                  # With onnxruntime-gpu and a GPU, the model runs there.
                  usable = onnxruntime.get_available_providers()
                  providers = [each for each in ("CUDAExecutionProvider", "CPUExecutionProvider") if each in usable]
                  self.model = onnxruntime.InferenceSession("model/onnx/model.onnx", providers=providers)
                  self.topics = {topic: self.meaning(topic) for topic in TOPICS}

              def meaning(self, text):
                  tokens = self.tokenizer.encode(text)
                  inputs = {
                      "input_ids": [tokens.ids],
                      "attention_mask": [tokens.attention_mask],
                      "token_type_ids": [tokens.type_ids],
                  }
                  vector = self.model.run(None, inputs)[0][0].mean(axis=0)
                  return vector / (vector @ vector) ** 0.5

              def eval(self, question):
                  meaning = self.meaning(question)
                  return max(TOPICS, key=lambda topic: self.topics[topic] @ meaning)


          topic = udf(Topic(), result_type="STRING")
          env = TableEnvironment.create(EnvironmentSettings.in_streaming_mode())
          env.execute_sql("CREATE TABLE sink (question STRING, topic STRING) WITH ('connector' = 'print')")
          questions = [("My parcel has not arrived",), ("You charged my card twice",), ("I forgot my password",)]
          env.from_elements(questions, ["question"]).select(col("question"), topic(col("question"))).execute_insert("sink")
