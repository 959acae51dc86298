"""A Numba pipeline that optimises a kernel and its callees once, as a whole.

Numba links each function's callees into it, and then optimises all of them and turns them into
machine code again. A loop five calls deep is thus compiled five times, and under ``prange`` three
times more, though only the last copy ever runs. Numba has no option for this, so its class of code
libraries is replaced while one of hasir's own kernels compiles, and at no other time.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_WRAPPER = "_ZN7cpython"
"""How the names begin of the functions through which Python calls compiled code."""
_LOOP_BODY = "__numba_parfor_gufunc"
"""How those begin of the bodies of ``prange`` loops, whose wrappers are never called."""


class WholeKernelCompiler(Compiler):  # type: ignore[misc]
    """The ``pipeline_class`` of hasir's kernels. It runs under Numba's global lock."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        generator = self.state.targetctx.codegen()
        usual, generator._library_class = generator._library_class, _Library
        try:
            return super().compile_extra(function)
        finally:
            generator._library_class = usual


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """One with no wrapper can only be linked into another, so it stays as LLVM's source."""

    _final_module: Any
    _is_only_linked = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._is_only_linked = self.name.startswith(_LOOP_BODY) or not any(
            each.name.startswith(_WRAPPER) and each.linkage == binding.Linkage.external
            for each in self._final_module.functions
        )
        if not self._is_only_linked:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        whole = self._final_module
        if self._is_only_linked:  # Numba still stores each function's environment in a global
            names = (each.name for each in whole.global_variables)
            slots = [f'@"{name}" = common global i8* null' for name in names if "NumbaEnv" in name]
            self._final_module = binding.parse_assembly("\n".join(slots))
        super()._finalize_final_module()
        self._final_module = whole
