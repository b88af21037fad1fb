"""What becomes of a function's records in a worker, against a store that is a dict."""

import base64
import json
import pickle
import traceback

import pytest
from operator_records import calls, failures, sampling
from operator_records.allowance import HOUR_MS
from operator_records.function import Function
from operator_records.showing import show
from operator_stored_records import is_called, newest_failures


class Store:
    def __init__(self):
        self.files, self.is_down = {}, False

    def names(self, path):
        return list({name[len(path) + 1 :].split("/")[0] for name in self.files if name.startswith(f"{path}/")})

    def text(self, path):
        return self.files[path]

    def write(self, path, text):
        if self.is_down:
            raise OSError("the bucket is down")
        self.files[path] = text

    def delete(self, path):
        del self.files[path]

    def records(self, kind):
        return [json.loads(text) for name, text in sorted(self.files.items()) if name.startswith(kind)]


class Worker:
    def __init__(self, monkeypatch, tally):
        self.store, self.now, self.tally, self.attempt = Store(), 1_800_000_000_000, tally, 0
        tally.write_text('{"count": 0, "lastTime": 0}')
        monkeypatch.setattr(failures, "TaskManagerStore", lambda *_: self.store)
        monkeypatch.setattr(failures, "now_ms", self.tick)
        monkeypatch.setattr(failures, "allowances", {})

    def tick(self):
        self.now += 1
        return self.now

    def start(self, call, shape=None, **settings):
        """As after a restart of the task."""
        failures.configure({"store": "", "tally": str(self.tally), "run": 1, **settings})
        function = Function("parse", {"operator": "parser"})
        self.attempt = function.attempt = self.attempt + 1
        observed = calls.observe_generator(function, call, shape or calls.Shape())
        return lambda value: list(observed(value))

    @property
    def count(self):
        return json.loads(self.tally.read_text())["count"]


@pytest.fixture
def worker(monkeypatch, tmp_path):
    return Worker(monkeypatch, tmp_path / "tally")


def parse(text):
    yield "first"
    yield int(text)


def note_after(call, value):
    """What the status is told of the call's failure."""
    with pytest.raises((ValueError, TypeError, MemoryError)) as raised:
        call(value)
    return next(json.loads(each.name) for each in traceback.extract_tb(raised.tb) if each.name.startswith("{"))


def test_a_record_that_fails_the_job_is_kept_once_however_often_it_does(worker):
    for _ in range(3):
        assert note_after(worker.start(parse), "secret") == {"function": "parse", "operator": "parser", "isKept": True}
    [failure] = newest_failures(worker.store, {"count": 5})
    assert (failure["input"], failure["skipped"]) == ("'secret'", False)
    assert "operator_records" not in failure["traceback"] and "in parse" in failure["traceback"]


def test_only_the_newest_failed_records_are_kept(worker):
    for number in range(60):
        note_after(worker.start(parse), f"x{number}")
    assert [each["input"] for each in worker.store.records("failed")] == [f"x{number}" for number in range(10, 60)]


def test_a_skipped_record_gives_no_result_and_is_stored_whole(worker):
    call, long = worker.start(parse, perHour=5), "x" * 100_000
    assert (call("1"), call(long), call((b"\xff", {1: 2}))) == (["first", 1], [], [])
    text, other = worker.store.records("skipped")
    assert (text["input"], "pickle" in text) == (long, False)
    assert pickle.loads(base64.b64decode(other["pickle"])) == (b"\xff", {1: 2})
    assert worker.count == 2


def test_the_record_is_stored_as_it_was_before_the_call(worker):
    worker.start(lambda record: [int(record.pop("n"))], perHour=1)({"n": "x"})
    assert worker.store.records("skipped")[0]["input"] == {"n": "x"}


def test_the_limit_outlasts_a_restart_and_a_replay_counts_once(worker):
    call = worker.start(parse, perHour=2)
    assert call("a") == call("b") == []
    assert "the limit in perHour" in note_after(call, "c")["notSkipped"]
    call = worker.start(parse, perHour=2)
    assert call("a") == call("b") == []
    assert "the limit in perHour" in note_after(call, "c")["notSkipped"]
    assert (worker.count, len(worker.store.records("skipped")), len(worker.store.records("replayed"))) == (2, 2, 2)
    worker.now += HOUR_MS
    assert call("c") == []
    assert [(each["input"], each["skipped"]) for each in newest_failures(worker.store, {"count": 9})] == [
        (repr(text), True) for text in "abc"
    ]


def test_equal_records_each_count_towards_the_limit(worker):
    call = worker.start(parse, perHour=2)
    assert call("a") == call("a") == []
    assert "notSkipped" in note_after(call, "a")


def test_nothing_is_skipped_that_is_not_stored(worker):
    worker.store.is_down = True
    note = note_after(worker.start(parse, perHour=5), "a")
    assert (note["notSkipped"], note["isKept"]) == ("it could not be stored (the bucket is down)", False)
    assert worker.count == 0


def exhausted(_):
    raise MemoryError


def endless(_):
    yield from range(calls.MOST_HELD + 1)
    raise ValueError


@pytest.mark.parametrize(
    ("call", "shape", "value", "why"),
    [
        (exhausted, None, 1, "out of memory"),
        (endless, None, 1, "already given 10,000 results"),
        (parse, None, (each for each in "a"), "cannot be pickled"),
        (parse, calls.Shape(unskippable="it is in a window"), "a", "it is in a window"),
    ],
)
def test_what_cannot_be_skipped_soundly_fails_and_says_why(worker, call, shape, value, why):
    assert why in note_after(worker.start(call, shape, perHour=5), value)["notSkipped"]
    assert worker.store.records("skipped") == []


def test_sampling_is_bounded_in_rate_and_in_size(worker, monkeypatch):
    sampler = sampling.Sampler({"count": 100, "seconds": 1})
    monkeypatch.setattr(sampling.time, "monotonic", lambda: 1)
    call = worker.start(lambda text: [text] * 50)
    sampling.SAMPLERS.append(sampler)
    try:
        assert [len(call("x" * 100_000)) for _ in range(5)] == [50] * 5
    finally:
        sampling.SAMPLERS.clear()
    [line] = sampler.lines
    assert len(line["sample"]["output"]) == 11 and len(json.dumps(line)) < 25_000


class Broken:
    def __repr__(self):
        raise KeyError


@pytest.mark.parametrize("value", [(), (1,), {"a": [1, (2, b"x")], 3: {4}}, "\x1b", set(), None])
def test_a_small_value_is_shown_as_by_repr(value):
    assert show(value, 100) == repr(value)


def test_any_value_can_be_shown():
    loop = []
    loop.append(loop)
    assert len(show(loop, 100)) < 200 and len(show(list(range(10**6)), 100)) < 120
    assert show(Broken(), 100) == "<Broken, whose repr raised KeyError>"


def test_an_operator_is_found_in_the_name_of_its_task():
    place = {"function": "Score.map", "operator": "Source: a -> (parse, score -> Sink: b)"}
    assert all(is_called(place, name) for name in ("Score", "parse", "score", "Sink: b", None))
    assert not is_called(place, "sco")
