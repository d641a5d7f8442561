"""Numba's compiler without the work that gains nothing, since a first run waits for all of it."""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module, which follow, include those that this would run."""
        module.data_layout = self._codegen._data_layout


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
