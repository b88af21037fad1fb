"""The parts of `pyflinkctl state` that need no JVM."""

import collections
import dataclasses
import datetime
import decimal
import enum
import json
import os
import pickle
import struct
import subprocess
import time
from types import SimpleNamespace

import operator_rendering as rendering
import pytest
from operator_cgroup import free_bytes
from operator_driver.lookup import answer
from operator_driver.lookup.keys import stream_keys
from operator_driver.lookup.listing import State, live_states
from operator_driver.lookup.supervisor import supervised
from operator_driver.lookup.values import MOST_ENTRIES, KeyValues
from operator_driver.snapshot import layouts
from operator_driver.snapshot.parts import Entry, Header, Registered, StoredState
from operator_rendering import Renderer

BYTES, STRING, INT = layouts.Bytes("PICKLED_BYTE_ARRAY"), layouts.Text("STRING"), layouts.Fixed("INT", 4)


def sized(data):
    return struct.pack(">i", len(data)) + data


@pytest.mark.parametrize(
    "layout, text, keys",
    [
        (STRING, "7", [b"\0\x027"]),
        (STRING, "€", [b"\0\x02\xac\x41"]),
        (STRING, "'a'", [b"\0\x04'a'", b"\0\x02a"]),
        (INT, "-2", [b"\0\xff\xff\xff\xfe"]),
        (INT, "None", [b"\x20"]),
        (INT, "alice", []),
        (INT, "True", []),
        (INT, str(2**40), []),
        (layouts.Fixed("BOOLEAN", 1), "true", [b"\0\1"]),
        (layouts.Tuple("TUPLE", STRING, INT), "('a', 1)", [b"\0\x02a\0\0\0\1"]),
        (layouts.Tuple("TUPLE", STRING, INT), "a", []),
    ],
)
def test_a_key_is_read_as_its_type(layout, text, keys):
    assert stream_keys(layouts.Row("ROW", layout), text) == keys


def test_a_pickled_key_is_tried_as_a_string_and_then_as_a_literal():
    keys = [pickle.loads(each[5:]) for each in stream_keys(layouts.Row("ROW", BYTES), "7")]
    assert list(dict.fromkeys(keys)) == ["7", 7]


@dataclasses.dataclass
class Order:
    items: object


def test_values_become_what_json_can_hold():
    circle = []
    circle.append(circle)
    point, colour = collections.namedtuple("Point", "x y"), enum.Enum("Colour", "RED")
    given = {(1, 2): Order({b"\xff"}), 3: [point(1, float("nan")), colour.RED, circle]}
    given["when"] = (datetime.date(2020, 1, 2), decimal.Decimal("1.50"))
    assert Renderer()(given) == {
        "[1, 2]": {"items": ["0xff"]},
        "3": [{"x": 1, "y": "nan"}, "RED", ["..."]],
        "when": ["2020-01-02", "1.50"],
    }


def test_a_value_that_unfolds_without_bound_is_cut():
    value = ["x"]
    for _ in range(25):
        value = [value] * 10
    assert len(json.dumps(Renderer()(value))) < 20 * rendering.MOST_PIECES


def stored(name, kind="LIST", scope="keyed"):
    return StoredState(name, scope, kind, "JAVA", False)


def test_states_have_the_users_names_and_dropped_ones_are_left_out():
    names = ["python-state-count", "python-state-count~fresh-1", "python-state-unused", "of-thread-mode"]
    states = [*map(stored, names), stored("_timer_state/event", "TIMERS", "timers")]
    described = {
        "mode": "process",
        "states": [{"name": "count", "kind": "value", "type": "LONG", "typeInfo": {"type": "LONG"}}],
        "storedAs": {"count": "count~fresh-1", "unused": "unused~fresh-1"},
    }
    assert [each[:4] for each in live_states(states, described)] == [("count", "value", "LONG", states[1])]
    assert [each[:3] for each in live_states(states, None)] == [
        ("count", "value or list", None),
        ("of-thread-mode", "list", "JAVA"),
        ("unused", "value or list", None),
    ]


def values_of(name, kind, form, elements, may_be_pickles=True):
    state = State("s", kind, None, stored(name), form)
    registered = Registered(state.stored, BYTES, None, layouts.Fixed("VOID_NAMESPACE", 1))
    entries = (Entry(b"", b"\0", None, sized(each)) for each in elements)
    reader = KeyValues(None, may_be_pickles)
    part = SimpleNamespace(header=Header([registered], False), entries=lambda *_: entries)
    return reader.of(state, part, 0, 0, b""), reader.notes


def test_a_list_has_the_elements_of_all_bundles_up_to_a_limit():
    bundles = [struct.pack(">ii", 1, 2), struct.pack(">i", 3)]
    assert values_of("python-state-s", "list", {"type": "INT"}, bundles) == ([[1, 2, 3]], [])
    [shown], notes = values_of("python-state-s", "list", {"type": "INT"}, iter(lambda: bytes(4), None))
    assert (len(shown), notes) == (MOST_ENTRIES, [f"Only the first {MOST_ENTRIES} entries of s are shown."])


def test_a_value_whose_class_is_gone_is_shown_as_bytes():
    data = sized(b"\x80\x02cgone\nOrder\n.")
    shown, [note] = values_of("python-state-s", "value or list", None, [data])
    assert shown == [f"0x{data.hex()}"]
    assert "No module named 'gone'" in note


def test_bytes_that_are_known_not_to_be_a_pickle_are_not_unpickled():
    data, raw = pickle.dumps(1), {"type": "PRIMITIVE_ARRAY", "of": [{"type": "BYTE"}]}
    assert values_of("s", "value", None, [data])[0] == [1]
    assert values_of("s", "value", None, [data], may_be_pickles=False)[0] == [f"0x{data.hex()}"]
    assert values_of("s", "value", raw, [data])[0] == [f"0x{data.hex()}"]
    assert values_of("python-state-s", "value", raw, [sized(data)])[0] == [f"0x{data.hex()}"]


def test_a_checkpoint_that_is_deleted_as_it_is_read_gives_way_to_the_next(monkeypatch):
    paths = iter(["chk-1", "chk-2", "damaged"])

    def findings(_storage, path, *_):
        if path != "chk-2":
            raise OSError(path)
        return path

    monkeypatch.setattr(answer, "newest_path", lambda *_: next(paths))
    monkeypatch.setattr(answer, "findings", findings)
    storage = SimpleNamespace(exists=lambda file: not file.startswith("chk-1"))
    assert answer.of_newest(storage, {}, time.monotonic() + 600) == "chk-2"
    with pytest.raises(OSError, match="damaged"):
        answer.of_newest(storage, {}, time.monotonic() + 600)


@pytest.mark.parametrize(
    "files, free",
    [
        ({"memory.max": "1000\n", "memory.current": "900\n", "memory.stat": "anon 1\nfile 300\nshmem 50\n"}, 350),
        ({"memory.max": "max\n", "memory.current": "900\n", "memory.stat": "file 300\n"}, None),
        (
            {
                "memory/memory.limit_in_bytes": "1000",
                "memory/memory.usage_in_bytes": "900",
                "memory/memory.stat": "cache 9",
            },
            109,
        ),
        ({}, None),
    ],
)
def test_a_containers_free_memory_includes_its_cached_files(tmp_path, files, free):
    (tmp_path / "memory").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert free_bytes(str(tmp_path)) == free


def test_the_reader_and_its_jvm_are_killed_when_the_memory_runs_short(tmp_path):
    held, holding = os.pipe()

    def work():
        subprocess.Popen(["sleep", "600"], pass_fds=[holding])
        (tmp_path / "started").touch()
        time.sleep(600)

    said = supervised(work, lambda: not (tmp_path / "started").exists(), 600)
    os.close(holding)
    assert json.loads(said)["outcome"] == "noRoom"
    assert os.read(held, 1) == b""


@pytest.mark.parametrize(
    "work, seconds, said",
    [
        (lambda: os.write(1, b"noise\n") and {"outcome": "found"}, 600, "found"),
        (lambda: os._exit(1), 600, "has died"),
        (lambda: time.sleep(600), 0, "more than 0 s"),
    ],
)
def test_there_is_always_one_answer(work, seconds, said, capfd):
    assert said in supervised(work, lambda: True, seconds)
    assert capfd.readouterr().out == ""
