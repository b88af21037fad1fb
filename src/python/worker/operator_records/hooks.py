"""Puts this package between PyFlink's worker and the functions that it unpickles."""

from __future__ import annotations

import importlib.util
import json
import os
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from typing import TYPE_CHECKING, Any

from . import asynchronous, failures, streams, tables, undo
from .function import doing_without

if TYPE_CHECKING:
    Patch = Callable[[Any], None]

PATCHES: dict[str, Patch] = {
    "pickle": streams.patch_loading,
    "datastream.window.window_operator": streams.patch_windows,
    "utils.operation_utils": tables.patch_loading,
    "datastream.process.async_function.operation": asynchronous.patch_streams,
    "table.async_function.operations": asynchronous.patch_tables,
    "state_impl": tables.patch_backends,
}
PATCHES_TO_SKIP: dict[str, Patch] = {
    "state_impl": undo.patch_states,
    "datastream.process.timerservice_impl": undo.patch_timers,
}


def apply(patch: Patch, module: Any) -> None:
    with doing_without(module.__name__):
        patch(module)


class Patcher:
    """Patches each module once it has been imported. A worker imports only those of its execution mode."""

    def __init__(self) -> None:
        self.due: dict[str, list[Patch]] = {}

    def add(self, name: str, patch: Patch) -> None:
        if name in sys.modules:
            apply(patch, sys.modules[name])
        else:
            self.due.setdefault(name, []).append(patch)

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        patches = self.due.pop(name, None)
        spec = importlib.util.find_spec(name) if patches else None
        if patches and spec and spec.loader:
            spec.loader = PatchingLoader(spec.loader, patches)  # type: ignore[assignment]
        return spec

    def invalidate_caches(self) -> None:
        pass


class PatchingLoader:
    def __init__(self, loader: Any, patches: list[Patch]) -> None:
        self.loader, self.patches = loader, patches

    def __getattr__(self, name: str) -> Any:
        return getattr(self.loader, name)

    def create_module(self, spec: ModuleSpec) -> None:
        pass

    def exec_module(self, module: Any) -> None:
        # The loader of a zip has only get_code before Python 3.10.
        exec(self.loader.get_code(module.__name__), vars(module))
        for patch in self.patches:
            apply(patch, module)


def install(watch_folder: str) -> None:
    with open(os.path.join(watch_folder, "settings.json"), encoding="utf-8") as stream:
        settings = json.load(stream)["records"]
    failures.configure(settings)
    patcher = Patcher()
    for name, patch in [*PATCHES.items(), *(PATCHES_TO_SKIP.items() if "perHour" in settings else [])]:
        patcher.add(f"pyflink.fn_execution.{name}", patch)
    sys.meta_path.insert(0, patcher)
