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
