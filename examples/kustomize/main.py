"""Prints three square roots, to 30 digits."""

from functions import square_root
from pyflink.datastream import StreamExecutionEnvironment

env = StreamExecutionEnvironment.get_execution_environment()
env.from_collection([2, 3, 5]).map(lambda number: f"The root of {number} is {square_root(number)}").print()
env.execute("roots")
