"""Builds source packages without an index, and without a trace in the job's folders."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Iterable

from . import around, internal

LARGEST_COPY = 1 << 20
# The variables from which the tools that ask git for a version take one instead.
VERSION_VARIABLES = [
    "SETUPTOOLS_SCM_PRETEND_VERSION",
    "PDM_BUILD_SCM_VERSION",
    "POETRY_DYNAMIC_VERSIONING_BYPASS",
    "UV_DYNAMIC_VERSIONING_BYPASS",
]
STAND_IN_VERSION = "0.0.0"


def supply_tools(wheels: str, indexes: list[str]) -> None:
    """Offers our wheels only to the inner pips that install build tools. The job's packages never come from them."""
    supplied = [internal("models.wheel").Wheel(name) for name in os.listdir(wheels)]
    canonical = internal("index.package_finder").canonicalize_name

    def attainable(line: str, finder: Any) -> str:
        """Without an index, loosens a version that no wheel meets. Projects often pin uv_build to a single minor."""
        wanted = internal("utils.packaging").get_requirement(line)
        ours = [wheel.version for wheel in supplied if canonical(wheel.name) == canonical(wanted.name)]
        if finder.index_urls or not ours or any(map(wanted.specifier.contains, ours)):
            return line
        if finder.find_best_candidate(wanted.name, wanted.specifier).best_candidate:
            return line
        older = [version for version in ours if wanted.specifier.contains(f"{version.split('.')[0]}.0")]
        wanted = type(wanted)(line)
        wanted.specifier = type(wanted.specifier)(f"=={older[0]}" if older else "")
        return str(wanted)

    @around(internal("build_env").BuildEnvironment, "install_requirements")
    def install_tools(
        original: Any, environment: Any, finder: Any, lines: Iterable[str], *rest: Any, **named: Any
    ) -> None:
        copied = ["proxy", "trusted_hosts", "custom_cert", "client_cert", "allow_all_prereleases", "prefer_binary"]
        formats = finder.format_control
        for_tools = SimpleNamespace(
            **{name: getattr(finder, name) for name in copied},
            index_urls=finder.index_urls and [*finder.index_urls, *indexes],
            find_links=[*finder.find_links, wheels],
            # --no-binary :all: is dropped, since our tools are wheels, and building a tool would need another tool.
            format_control=type(formats)(formats.no_binary - {":all:"}, formats.only_binary),
        )
        original(environment, for_tools, [attainable(line, finder) for line in lines], *rest, **named)


def reuse_tools(folder: str) -> None:
    """pip would install the same tools anew for each package, which takes longer than most builds."""

    @around(internal("build_env").BuildEnvironment, "_install_requirements")
    def install_once(original: Any, _: Any, pip: str, finder: Any, lines: list[str], prefix: Any, kind: str) -> None:
        kept = os.path.join(folder, hashlib.sha256(repr([sys.executable, sorted(lines)]).encode()).hexdigest())
        if os.path.isdir(kept):
            shutil.copytree(kept, prefix.path, dirs_exist_ok=True)
            return
        original(pip, finder, lines, prefix, kind=kind)
        os.makedirs(prefix.path, exist_ok=True)
        shutil.copytree(prefix.path, kept)


def rank_tools_first() -> None:
    """pip hides only the venv's own packages from a build. The image's stay importable, and would hide its tools."""

    @around(internal("build_env").BuildEnvironment, "__init__")
    def create(original: Any, environment: Any) -> None:
        original(environment)
        others = [folder for folder in sys.path if folder.endswith(("site-packages", "dist-packages"))]
        with open(os.path.join(environment._site_dir, "sitecustomize.py"), "a", encoding="utf-8") as file:
            file.write(f"\nsys.path.sort(key={others!r}.__contains__)\n")


def lacks_version_source(folder: Path) -> bool:
    """Whether a folder has no repository, no metadata of a source package, and no fallback version in its settings."""
    settings = folder / "pyproject.toml"
    has_fallback = settings.is_file() and re.search(rb"fallback[-_]version", settings.read_bytes())
    has_repository = any(os.path.exists(each / ".git") for each in [folder, *folder.parents])
    return not (has_fallback or has_repository or (folder / "PKG-INFO").exists())


def stand_in_for_git(copies: str) -> None:
    """A job's folders arrive without their repository, so one that takes its version from git is given a version."""
    caller = internal("utils.misc").ConfiguredBuildBackendHookCaller

    @around(caller, "_call_hook")
    def call(original: Any, hooks: Any, *arguments: Any) -> Any:
        folder = Path(hooks.source_dir).resolve()
        is_due = Path(copies).resolve() in folder.parents and lacks_version_source(folder)
        added = [name for name in VERSION_VARIABLES if is_due and name not in os.environ]
        os.environ.update(dict.fromkeys(added, STAND_IN_VERSION))
        try:
            return original(hooks, *arguments)
        finally:
            for name in added:
                del os.environ[name]


def copy_folder(folder: Path, copy: Path) -> None:
    """Large files, .git and virtual environments are linked instead of copied, since a build only reads them."""
    copy.mkdir()
    for entry in folder.iterdir():
        is_foreign = entry.name == ".git" or any(os.path.exists(entry / mark) for mark in ("pyvenv.cfg", "conda-meta"))
        if entry.is_symlink():
            (copy / entry.name).symlink_to(os.readlink(entry))
        elif entry.is_dir() and not is_foreign and os.access(entry, os.R_OK | os.X_OK):
            copy_folder(entry, copy / entry.name)
        elif entry.is_file() and entry.stat().st_size <= LARGEST_COPY and os.access(entry, os.R_OK):
            shutil.copyfile(entry, copy / entry.name)
            (copy / entry.name).chmod(entry.stat().st_mode | 0o200)
        else:
            (copy / entry.name).symlink_to(entry)


def copy_in_place(folder: Path, root: Path) -> Path:
    """Copies a folder to its own path under `root`, amid links to its surroundings, such as ../README.md."""
    for inner in reversed([folder, *folder.parents][:-1]):
        outer = root / inner.parent.relative_to("/")
        outer.mkdir(exist_ok=True)
        with contextlib.suppress(PermissionError):
            for name in set(os.listdir(inner.parent)) - {inner.name}:
                (outer / name).symlink_to(inner.parent / name)
    copy = root / folder.relative_to("/")
    copy_folder(folder, copy)
    return copy


def build_in_copies(parent: str) -> None:
    """pip would build a folder where it lies, which may be read-only, shared by pods, or the user's own."""
    roots: list[Path] = []

    @around(internal("operations.prepare").RequirementPreparer, "_ensure_link_req_src_dir")
    def use_copy(original: Any, preparer: Any, wanted: Any, parallel_builds: bool) -> None:
        original(preparer, wanted, parallel_builds)
        if wanted.link.is_existing_dir():
            roots.append(Path(tempfile.mkdtemp(dir=parent)).resolve())
            wanted.source_dir = str(copy_in_place(Path(wanted.source_dir).resolve(), roots[-1]))

    @around(internal("req.req_install").InstallRequirement, "get_dist")
    def name_originals(original: Any, wanted: Any) -> Any:
        # Poetry writes a path dependency as an absolute URL, which must name the original folder, not our copy.
        if wanted.metadata_directory and wanted.link and wanted.link.is_existing_dir():
            for file in Path(wanted.metadata_directory).glob("METADATA"):
                content = file.read_bytes()
                for root in roots:
                    content = content.replace(root.as_uri().encode(), b"file://")
                file.write_bytes(content)
        return original(wanted)
