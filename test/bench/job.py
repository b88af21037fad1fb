"""The benchmark's job. Its UDF notes the time of records in a file, from which every figure is taken."""

import os
import sys
import time

from pyflink.table import EnvironmentSettings, TableEnvironment
from pyflink.table.udf import FunctionContext, ScalarFunction, udf

folder, version, rate = sys.argv[1], sys.argv[2], int(sys.argv[3])
# At full speed, only one record in so many is noted.
EVERY = max(1, min(rate // 20, 2000))


class Score(ScalarFunction):
    def open(self, context: FunctionContext) -> None:
        import mpmath
        import numpy
        from scipy.special import expit
        from sklearn.linear_model import LinearRegression

        weight = LinearRegression().fit(numpy.array([[0.0], [1.0]]), [0.0, 0.5]).coef_[0]
        self.score = lambda n: float(mpmath.fadd(float(expit(weight * (n % 10))), 1))
        self.count = 0

    def eval(self, n: int) -> float:
        score = self.score(n)
        self.count += 1
        if (self.count - 1) % EVERY == 0:
            if os.path.exists(f"{folder}/raise"):
                os.remove(f"{folder}/raise")
                raise ValueError("once")
            with open(f"{folder}/records", "a") as records:
                records.write(f"{version} {time.time()} {self.count}\n")
        return score


env = TableEnvironment.create(EnvironmentSettings.in_streaming_mode())
env.create_temporary_function("score", udf(Score(), result_type="DOUBLE"))
env.execute_sql(f"CREATE TABLE numbers (n INT) WITH ('connector' = 'datagen', 'rows-per-second' = '{rate}')")
env.execute_sql("CREATE TABLE scores (score DOUBLE) WITH ('connector' = 'blackhole')")
env.execute_sql("INSERT INTO scores SELECT score(n) FROM numbers")
