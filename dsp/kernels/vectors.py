"""Sixteen floats that Numba treats as one number, with +, − and *.

The filter and the FFT keep several arrays, or several places in one, in flight at once, and LLVM vectorises such loops
poorly or not at all. It does split these explicit vectors to fit any processor.

- `load(array, index)` and `store(array, index, lanes)` count `index` in values of a C-ordered array, unchecked.
- `repeat(value)` fills every lane.
- `widen` and `narrow` go between float32 and float64.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
_CACHE_LINE = 64


def aligned_zeros(rows: int, columns: int, dtype: type = np.float32) -> np.ndarray:
    """An array that starts on a cache line, which halves the cost of wide loads."""
    size = rows * columns * np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -spare.ctypes.data % _CACHE_LINE
    return spare[skip : skip + size].view(dtype).reshape(rows, columns)


class _Lanes(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"Lanes{bits}")


def _vector(bits: int) -> Any:
    return ir.VectorType(ir.FloatType() if bits == 32 else ir.DoubleType(), WIDTH)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, _vector(lanes.bits))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _vector(array.dtype.bitwidth).as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_Lanes(array.dtype.bitwidth)(array, types.intp), build) if array.layout == "C" else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, types.intp, _Lanes(array.dtype.bitwidth)), build) if array.layout == "C" else None


def _repeat(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_vector(value.bitwidth), None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))

    return _Lanes(value.bitwidth)(value), build


def _widen(_: Any, lanes: Any) -> Any:
    return _Lanes(64)(_Lanes(32)), lambda context, builder, signature, values: builder.fpext(values[0], _vector(64))


def _narrow(_: Any, lanes: Any) -> Any:
    return _Lanes(32)(_Lanes(64)), lambda context, builder, signature, values: builder.fptrunc(values[0], _vector(32))


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
repeat: Any = intrinsic(_repeat)
widen: Any = intrinsic(_widen)
narrow: Any = intrinsic(_narrow)


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda left, right: left if isinstance(left, _Lanes) and left == right else None)
    lower_builtin(operation, _Lanes, _Lanes)(
        lambda context, builder, signature, arguments: getattr(builder, instruction)(*arguments, flags=("contract",))
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
