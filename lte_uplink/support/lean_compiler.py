"""Numba's compiler without the work that gains nothing, since a first run waits for all of it."""

import gc
from typing import Any

from llvmlite import ir
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """Loops of unknown length are not unrolled, which would take long and make them no faster."""
        rolled = module.add_metadata(["llvm.loop.unroll.runtime.disable"])
        loop = ir.MDValue(module, [], name=str(len(module.metadata)))
        loop.operands = loop, rolled  # LLVM knows a loop's properties by this reference to itself.
        for function in module.functions:
            for block in function.blocks:
                if isinstance(block.terminator, ir.Branch):
                    block.terminator.set_metadata("llvm.loop", loop)
        super().add_ir_module(module)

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


class _HelperLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Kernels get the code as it is, and optimise it with their own. So it needs no machine code here."""
        self._shared_module = self._final_module.clone()
        for module, linkage in (self._shared_module, "linkonce_odr"), (self._final_module, "internal"):
            for function in module.functions:
                if not function.is_declaration and function.linkage == Linkage.external:
                    function.linkage = linkage
        super()._optimize_final_module()


class LeanCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        kind = _HelperLibrary if self.state.flags.no_cpython_wrapper else _Library
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collects = gc.isenabled()
        gc.disable()  # Compiling makes millions of objects, and the collector would walk them over and over.
        try:
            return super().compile_extra(function)
        finally:
            if collects:
                gc.enable()
