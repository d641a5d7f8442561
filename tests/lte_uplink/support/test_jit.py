import gc
import json
import os
import re
import subprocess
import sys

import numba
import pytest

from lte_uplink import InputError
from lte_uplink.support.fft import fft
from lte_uplink.support.jit import jit
from lte_uplink.support.lean_compiler import LeanCompiler
from lte_uplink.support.vectors import vectors


def test_a_kernel_refuses_to_run_uncompiled(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(InputError, match=r"NUMBA_DISABLE_JIT is set.*unset it"):
        jit()(lambda: 1)()


COMPILE_EVERYTHING = """
import json
import numpy as np
from numba.core.base import BaseContext
from numba.core.targetconfig import ConfigStack

asked, compile_subroutine = {}, BaseContext.compile_subroutine

def recording(context, builder, helper, signature, *more, **options):
    if helper.__name__.startswith(("complex_", "int_power")):
        flags = str(sorted(ConfigStack().top().fastmath.flags))
        asked.setdefault(f"{helper.__name__}{signature}", {})[flags] = builder.function.name
    return compile_subroutine(context, builder, helper, signature, *more, **options)

BaseContext.compile_subroutine = recording

from channels import PaperChannel
from lte_uplink import Link, Turbo
from receivers import Receiver
from receivers.combiners import BranchAndBound, JointRefinement, RoundedEigenbeams

covariance = np.cov(np.random.default_rng(0).normal(size=(8, 20))) + 0j
for combiner in RoundedEigenbeams(), BranchAndBound(), BranchAndBound(bound="published"):
    combiner.design(covariance, 2)
Link(PaperChannel(), Receiver(JointRefinement()), coding=Turbo(), subframes=1).run()
print(json.dumps(asked))
"""


def test_rounding_cannot_depend_on_the_order_of_compiling(tmp_path):
    """Numba builds each arithmetic helper once, with the flags of the first kernel that asks for it."""
    # The helpers are asked for before LLVM optimises anything, so that work can be left out.
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0"}
    asked = json.loads(subprocess.check_output([sys.executable, "-c", COMPILE_EVERYTHING], env=cold))
    assert asked and {name: kernels for name, kernels in asked.items() if len(kernels) > 1} == {}


def test_a_kernel_calls_its_own_copy_of_a_helper_whether_it_was_just_compiled_or_cached():
    """A shared symbol would lead a first run to the copy that was optimised alone, which rounds otherwise."""

    @numba.njit(pipeline_class=LeanCompiler)
    def twice(twiddles):
        line = vectors((len(twiddles),))
        fft(line, twiddles)
        fft(line, twiddles)

    twice.compile((numba.complex64[::1],))
    (code,) = twice.inspect_llvm().values()
    assert re.findall(r"^define (\w+) .*support3fft3fft", code, re.MULTILINE) == ["internal"]
    assert gc.isenabled()
