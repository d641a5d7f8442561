import subprocess
import sys

HEADER = "from lte_uplink._jit import jit\n"


def test_a_cached_kernel_follows_an_edit_of_one_that_it_calls(tmp_path):
    (tmp_path / "outer.py").write_text(
        HEADER + "from inner import inner\n@jit()\ndef outer(): return inner()"
    )
    code = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"
    printed = []
    for value in (1, None, 22):
        if value:
            (tmp_path / "inner.py").write_text(HEADER + f"@jit()\ndef inner(): return {value}")
        printed.append(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split())
    assert printed == [["1", "0"], ["1", "1"], ["22", "0"]]
