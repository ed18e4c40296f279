import os
import shutil
import subprocess
import sys

from command_line import REPOSITORY

from pitchlab.core.compile_cache import source_hash

PROGRAM = """
import sys, types
sys.modules["pitchlab"] = package = types.ModuleType("pitchlab")
package.__path__ = [sys.argv[1]]
from pitchlab.core.outer import outer
print(outer(), sum(outer.stats.cache_hits.values()))
"""


def test_a_caller_is_compiled_anew_when_a_constant_two_imports_away_changes(tmp_path):
    core = tmp_path / "core"
    shutil.copytree(REPOSITORY / "core", core, ignore=shutil.ignore_patterns("__pycache__"))
    kernel = (
        "from pitchlab.core.kernels import compiled\nfrom pitchlab.core.{}\n@compiled()\ndef {}"
    )
    (core / "inner.py").write_text(kernel.format("value import VALUE", "inner(): return VALUE"))
    (core / "outer.py").write_text(kernel.format("inner import inner", "outer(): return inner()"))
    environment = {key: value for key, value in os.environ.items() if "NUMBA" not in key}

    def result_and_cache_hits(value):
        (core / "value.py").write_text(f"VALUE = {value}")
        command = [sys.executable, "-B", "-c", PROGRAM, tmp_path]
        return subprocess.check_output(command, text=True, env=environment).split()

    assert result_and_cache_hits(1) == ["1", "0"]
    assert result_and_cache_hits(1) == ["1", "1"]
    assert result_and_cache_hits(2) == ["2", "0"]
    assert len(list((core / "__pycache__").glob("outer-*"))) == 1


def test_the_hash_follows_every_form_of_import_and_nothing_else(tmp_path):
    (tmp_path / "package").mkdir()
    names = ("package/__init__", "package/listed", "package/plain", "unrelated")
    files = [tmp_path / f"{name}.py" for name in names]
    for file in files:
        file.write_text("")
    user = tmp_path / "user.py"
    user.write_text(
        "from pitchlab.package import (\n    Name,\n    listed as other,\n)\n"
        "def late():\n    import pitchlab.package.plain\n"
    )
    changed = []
    for file in files:
        before = source_hash(user, tmp_path)
        file.write_text(f"# {file.name}")
        changed.append(source_hash(user, tmp_path) != before)
    assert changed == [True, True, True, False]
