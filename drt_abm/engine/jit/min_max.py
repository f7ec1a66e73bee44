"""This pass compiles `min` and `max` of several numbers to single instructions.

Numba compiles a function for each use of its own with other types or options, which took a sixth of all compilation.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba.core import ir, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from drt_abm.engine.jit.fingerprint import include_this_module

include_this_module()


def _plain_min(*numbers: Any) -> Any:
    return min(*numbers)


def _plain_max(*numbers: Any) -> Any:
    return max(*numbers)


def _implement(choose: Callable[..., Any], beats: Callable[[Any, Any], bool]) -> None:
    @infer_global(choose)
    class Typing(AbstractTemplate):
        def generic(self, kinds: Any, keywords: Any) -> Any:
            common = self.context.unify_types(*map(types.unliteral, kinds))
            is_number = isinstance(common, types.Number | types.Boolean)
            return signature(common, *[common] * len(kinds)) if is_number else None

    @lower_builtin(choose, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, call: Any, numbers: Any) -> Any:
        compare = context.get_function(beats, signature(types.boolean, call.return_type, call.return_type))
        best = numbers[0]
        for number in numbers[1:]:
            best = builder.select(compare(builder, (number, best)), number, best)
        return best


_implement(_plain_min, operator.lt)
_implement(_plain_max, operator.gt)


@register_pass(mutates_CFG=False, analysis_only=False)
class UsePlainMinAndMax(FunctionPass):
    """This replaces a kernel's `min` and `max`, which therefore take numbers and no sequence."""

    _name = "drt_abm_min_max"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                name = assignment.value
                if isinstance(name, ir.Global) and (name.value is min or name.value is max):
                    name.value = _plain_min if name.value is min else _plain_max
        return True
