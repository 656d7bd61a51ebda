import os
import subprocess
import sys

import pytest

KERNEL = """
from cgm_pipeline.compiled import compiled

@compiled("f8(f8)")
def double(x):
    return 2 * x

print(double(21.0))
"""


def test_processors_never_share_a_cache_file(tmp_path):
    script, cache = tmp_path / "kernel.py", tmp_path / "cache"
    script.write_text(KERNEL)

    def files_after_a_run(**processor):
        paths = {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": os.pathsep.join(sys.path)}
        printed = subprocess.check_output(
            [sys.executable, script], env=os.environ | paths | processor, text=True
        )
        assert printed == "42.0\n"
        return {file.name: file.read_bytes() for file in cache.rglob("*.nb?")}

    own = files_after_a_run()
    both = files_after_a_run(NUMBA_CPU_NAME="generic")
    # The index that numbers the files is the one that two processors would race for.
    assert own.items() < both.items()
    assert sorted(name.rpartition(".")[2] for name in both if "generic" in name) == ["nbc", "nbi"]
    assert files_after_a_run() == both


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_emptied_and_filled_again(tmp_path, damaged):
    script, cache = tmp_path / "kernel.py", tmp_path / "cache"
    script.write_text(KERNEL)
    paths = {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": os.pathsep.join(sys.path)}

    def run():
        return subprocess.check_output([sys.executable, script], env=os.environ | paths, text=True)

    run()
    (file,) = cache.rglob(damaged)
    file.write_bytes(file.read_bytes()[:60])
    assert [run(), run()] == ["42.0\n"] * 2
    assert file.stat().st_size > 60
