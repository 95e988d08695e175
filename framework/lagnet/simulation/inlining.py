"""Helpers of compiled code, which get no machine code of their own.

numba optimises and assembles every function, and then again inside each of its callers. For a function that is
always inlined only the last time counts, and the others would take most of a first run.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import njit, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _LinkedOnly(JITCodeLibrary):
    """Holds a function's intermediate code for its callers to link, and leaves the rest to them."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def inlined(function: Callable[..., Any]) -> Any:
    """Let compiled code call `function`, which must allocate nothing: it does without reference counts."""
    alone = njit(error_model="numpy")(function)  # compiled only if Python calls it

    @functools.wraps(function)
    def helper(*arguments: Any) -> Any:
        return alone(*arguments)

    @functools.cache
    def lowered(arguments: tuple[Any, ...]) -> Any:
        typing, target = cpu_target.typing_context, cpu_target.target_context
        flags = Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
        flags.nrt, flags.error_model = False, "numpy"
        library = _LinkedOnly(target.codegen(), function.__qualname__)
        return compile_extra(typing, target, function, arguments, None, flags, {}, library)

    class Typing(AbstractTemplate):
        key = helper

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            # A constant argument would otherwise get a version of its own.
            return None if keywords else lowered(tuple(map(types.unliteral, arguments))).signature

    infer_global(helper, types.Function(Typing))

    @lower_builtin(helper, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = lowered(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

    return helper
