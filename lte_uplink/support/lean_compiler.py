"""Numba's compiler without the work that gains nothing, since a first run waits for all of it."""

import gc
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module, which follow, include those that this would run."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """A kernel keeps to its own copies of its helpers.

        Otherwise a run that compiles would call the copies that were optimised alone, and a cached one those
        that were optimised with the kernel. They can round differently, which tracking then amplifies.
        """
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_Z"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class LeanCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collects = gc.isenabled()
        gc.disable()  # Compiling makes millions of objects, and the collector would walk them over and over.
        try:
            return super().compile_extra(function)
        finally:
            if collects:
                gc.enable()
