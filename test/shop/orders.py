"""Prints random orders for Kafka's console producer, as many a second as the file `rate` says.

The file `bad` asks for one order whose amount is no number.
"""

import json
import random
import time
from collections import Counter
from pathlib import Path

USUAL = {f"c{number}": random.uniform(10, 100) for number in range(50)}
counts: "Counter[str]" = Counter()


def send() -> None:
    customer = random.choice(list(USUAL))
    counts[customer] += 1
    amount = USUAL[customer] * random.lognormvariate(2 if random.random() < 0.05 else 0, 0.3)
    order = {"id": f"{customer}-{counts[customer]}", "customer": customer, "amount": round(amount, 2)}
    print(f"{customer}\t{json.dumps(order)}", flush=True)


owed, last = 0.0, time.monotonic()
while True:
    time.sleep(0.05)
    now = time.monotonic()
    owed, last = owed + (now - last) * float(Path("rate").read_text()), now
    if Path("bad").exists():
        Path("bad").unlink()
        print('c99\t{"id": "c99-1", "customer": "c99", "amount": "12,50"}', flush=True)
    while owed >= 1:
        owed -= 1
        send()
