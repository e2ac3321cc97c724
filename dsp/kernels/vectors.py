"""A register full of floats that Numba treats as one number, with +, −, * and abs.

The filter and the FFT keep several arrays, or several places in one, in flight at once, and LLVM vectorises such loops
poorly or not at all. WIDTH fits the processor that Numba compiles for, since wider vectors would spill its registers.

- `load(array, index)` and `store(array, index, lanes)` count `index` in values of a C-ordered array, unchecked.
- `load_tile` reads two registers at once, which gives a loop twice the independent work.
- `prefetch(array, index)` asks for a value that will be needed soon. The index may lie beyond the array. A loop that
  walks down the columns of a patch of rows does best to ask for the next patch in the order in which it lies.
- `repeat(value)` fills every lane, and `repeat_tile` a tile. Multiplying by a plain number does so by itself.
- `widen` and `narrow` go between float32 and float64.
- `larger` and `smaller` choose lane by lane, and `lane_sum` adds the lanes up.

A loop that fills the registers is written with `while`, because LLVM unrolls a `for` until they spill.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_STATED_FEATURES = getattr(config, "CPU_FEATURES", None)
_FEATURES = codegen.get_host_cpu_features() if _STATED_FEATURES is None else _STATED_FEATURES
WIDTH = 16 if "+avx512f" in _FEATURES.split(",") else 8
TILE = 2 * WIDTH
# The processor does not foresee a walk down one column, so such a loop asks for the row this far ahead.
ROWS_AHEAD = 24
_CACHE_LINE, _HUGE_PAGE = 64, 2**21
LINE_VALUES = _CACHE_LINE // 4  # of float32


def padded(channels: int) -> int:
    """How wide an array must be to hold `channels` in whole tiles."""
    return -(-channels // TILE) * TILE


def aligned_zeros(rows: int, columns: int, dtype: type = np.float32) -> np.ndarray:
    """An array that starts on a cache line, which halves the cost of wide loads.

    A large one lies in whole huge pages, where the system has them, so that a walk down its columns finds each quickly.
    """
    size = rows * columns * np.dtype(dtype).itemsize
    unit = _HUGE_PAGE if size > _HUGE_PAGE // 2 else _CACHE_LINE
    spare = np.zeros(size + -size % unit + unit, np.uint8)
    skip = -spare.ctypes.data % unit
    return spare[skip : skip + size].view(dtype).reshape(rows, columns)


class _Lanes(types.Type):
    def __init__(self, bits: int, count: int = WIDTH) -> None:
        self.bits, self.count = bits, count
        super().__init__(name=f"Lanes{bits}x{count}")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.bits == 32 else ir.DoubleType(), self.count)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _address(context: Any, builder: Any, array: Any, arguments: Any, lanes: _Lanes) -> Any:
    data = context.make_array(array)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), lanes.vector.as_pointer())


def _loader(count: int) -> Any:
    def load(_: Any, array: Any, index: Any) -> Any:
        lanes = _Lanes(array.dtype.bitwidth, count)

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, array, arguments, lanes), align=4)

        return (lanes(array, types.intp), build) if array.layout == "C" else None

    return intrinsic(load)


def _store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, arguments, lanes), align=4)

    fitting = array.layout == "C" and array.dtype.bitwidth == lanes.bits
    return (types.void(array, types.intp, lanes), build) if fitting else None


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address, number = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        for_reading, to_second_level, as_data = number(0), number(2), number(1)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, to_second_level, as_data])

    return types.void(array, types.intp), build


def _spread(builder: Any, value: Any, lanes: _Lanes) -> Any:
    first = builder.insert_element(ir.Constant(lanes.vector, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), lanes.count), None))


def _repeater(count: int) -> Any:
    def repeat(_: Any, value: Any) -> Any:
        lanes = _Lanes(value.bitwidth, count)
        return lanes(value), lambda context, builder, signature, values: _spread(builder, values[0], lanes)

    return intrinsic(repeat)


def _converter(bits: int, instruction: str) -> Any:
    def convert(_: Any, lanes: Any) -> Any:
        result = _Lanes(bits, lanes.count)

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(values[0], result.vector)

        return result(lanes), build

    return intrinsic(convert)


def _chooser(comparison: str) -> Any:
    def choose(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *values), *values)

        return left(left, left), build

    return intrinsic(choose)


def _lane_sum(_: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = lanes.vector.element
        name = f"llvm.vector.reduce.fadd.v{lanes.count}f{lanes.bits}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(number, [number, lanes.vector]), name)
        return builder.call(function, [number(-0.0), values[0]], fastmath=("reassoc",))

    return (types.float32 if lanes.bits == 32 else types.float64)(lanes), build


load: Any = _loader(WIDTH)
load_tile: Any = _loader(TILE)
store: Any = intrinsic(_store)
prefetch: Any = intrinsic(_prefetch)
repeat: Any = _repeater(WIDTH)
repeat_tile: Any = _repeater(TILE)
widen: Any = _converter(64, "fpext")
narrow: Any = _converter(32, "fptrunc")
larger: Any = _chooser(">")
smaller: Any = _chooser("<")
lane_sum: Any = intrinsic(_lane_sum)


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda left, right: left if isinstance(left, _Lanes) and left == right else None)
    lower_builtin(operation, _Lanes, _Lanes)(
        lambda context, builder, signature, arguments: getattr(builder, instruction)(*arguments, flags=("contract",))
    )


def _type_scaled(_: Any) -> Any:
    def typer(lanes: Any, factor: Any) -> Any:
        fitting = isinstance(lanes, _Lanes) and isinstance(factor, types.Float) and factor.bitwidth == lanes.bits
        return lanes if fitting else None

    return typer


def _scaled(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.fmul(arguments[0], _spread(builder, arguments[1], signature.return_type), flags=("contract",))


def _magnitude(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    lanes = signature.return_type
    kind = ir.FunctionType(lanes.vector, [lanes.vector])
    name = f"llvm.fabs.v{lanes.count}f{lanes.bits}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
type_callable(operator.mul)(_type_scaled)
lower_builtin(operator.mul, _Lanes, types.Float)(_scaled)
type_callable(abs)(lambda _: lambda lanes: lanes if isinstance(lanes, _Lanes) else None)
lower_builtin(abs, _Lanes)(_magnitude)
