import sys

import pytest
from operator_imports import JobImports, Places, built_from_code

LIBRARIES = {
    "numpy/__init__.py": "import never_read",
    "pandas.py": "",
    "pyflink/__init__.py": "",
    "pyflink/demo.py": "",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return str(folder)


@pytest.fixture
def imports_of(tmp_path):
    def imports_of(files, program=None, packages=None):
        root = write(tmp_path / "job", files)
        site = write(tmp_path / "site", {**LIBRARIES, **(packages or {})})
        program = program or {"kind": "script", "path": f"{root}/main.py"}
        return JobImports(program, [root, site, *sys.path], Places([site], program))

    return imports_of


def test_libraries_are_found_through_the_jobs_own_modules_in_the_order_of_import(imports_of):
    files = {
        "main.py": "import json, sys, gone\nfrom shop.parts import wheel\nimport pyflink.table",
        "shop/__init__.py": "from pandas import DataFrame",
        "shop/parts/wheel.py": "from ..tools import *",
        "shop/tools.py": "from numpy import *\nimport main",
    }
    assert list(imports_of(files).at_top.items()) == [("pandas", ["DataFrame"]), ("numpy", []), ("pyflink.table", [])]


def test_what_a_function_imports_is_not_at_the_top(imports_of):
    imports = imports_of({"main.py": "def f():\n import later\nimport pandas", "later.py": "import numpy"})
    assert (list(imports.anywhere), list(imports.at_top)) == (["numpy", "pandas"], ["pandas"])


@pytest.mark.parametrize("test", ["TYPE_CHECKING", "typing.TYPE_CHECKING or False"])
def test_imports_for_type_checkers_are_left_out(imports_of, test):
    assert imports_of({"main.py": f"if {test}:\n import numpy"}).anywhere == {}


def test_the_modules_of_sql_functions_are_followed(imports_of, tmp_path):
    files = {"job.sql": "CREATE FUNCTION f AS 'udfs.f' LANGUAGE PYTHON;", "udfs.py": "import numpy"}
    imports = imports_of(files, {"kind": "sql", "path": f"{tmp_path}/job/job.sql"})
    assert (imports.anywhere, imports.at_top) == ({"numpy": []}, {})


def test_a_module_that_is_run_is_the_jobs_own_even_among_the_packages(imports_of):
    packages = {"shop/__init__.py": "", "shop/__main__.py": "import numpy"}
    assert imports_of({}, {"kind": "module", "name": "shop"}, packages).at_top == {"numpy": []}


@pytest.mark.parametrize("program", [{"kind": "module", "name": "pyflink.demo"}, {"kind": "class", "name": "Main"}])
def test_an_example_of_pyflinks_and_a_class_import_nothing(imports_of, program):
    assert imports_of({}, program).anywhere == {}


@pytest.mark.parametrize("code", ["os.environ['A'] = '1'", "sys.path.insert(0, 'a')", "load_dotenv()", "sys.path = []"])
def test_a_change_to_the_surroundings_reaches_workers_unless_only_the_main_module_makes_it(imports_of, code):
    in_main = imports_of({"main.py": code})
    assert (in_main.prepared_in_driver.endswith("main.py"), in_main.prepared_in_workers) == (True, None)
    assert imports_of({"main.py": f"def f():\n {code}"}).prepared_in_workers.endswith("main.py")
    assert imports_of({"main.py": "import other", "other.py": code}).prepared_in_workers.endswith("other.py")


def test_reading_the_surroundings_changes_nothing(imports_of):
    assert imports_of({"main.py": "os.environ.get('A'), os.environ['B'], sys.path[0]"}).prepared_in_driver is None


@pytest.mark.parametrize("code", ["def f(:", "x = " + "not " * 20000 + "y"], ids=["broken", "too deep"])
def test_a_file_that_cannot_be_parsed_is_passed_over(imports_of, code):
    assert imports_of({"main.py": "import other, numpy", "other.py": code}).at_top == {"numpy": []}


def test_a_chain_of_thousands_of_modules_is_followed_to_its_end(imports_of):
    files = {f"m{index}.py": f"def f():\n import m{index + 1}" for index in range(2000)}
    assert imports_of({"main.py": "import m0", **files, "m2000.py": "import numpy"}).anywhere == {"numpy": []}


def test_a_long_expression_hides_no_import(imports_of):
    assert imports_of({"main.py": "if " + "x + " * 1200 + "x:\n import numpy"}).at_top == {"numpy": []}


def test_packages_from_a_folder_or_from_git_are_the_jobs_own(tmp_path):
    files = {}
    for name, origin in [("folder", "dir_info"), ("cloned", "vcs_info"), ("wheel", "archive_info"), ("indexed", None)]:
        files[f"{name}-1.dist-info/RECORD"] = f"{name}/__init__.py,,\n{name}_tool.py,,\n../../bin/run,,"
        if origin:
            files[f"{name}-1.dist-info/direct_url.json"] = f'{{"{origin}": {{}}}}'
    of_conda = {"RECORD": "built/__init__.py,,", "direct_url.json": '{"dir_info": {}}', "INSTALLER": "conda\n"}
    files.update({f"built-1.dist-info/{name}": text for name, text in of_conda.items()})
    assert built_from_code([write(tmp_path, files), "/nowhere"]) == {"folder", "folder_tool", "cloned", "cloned_tool"}
