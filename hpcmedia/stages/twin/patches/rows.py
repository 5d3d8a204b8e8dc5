"""Vector instructions on the rows of a patch, which are too short for the compiler to find them."""

from typing import Any

from llvmlite import ir
from numba import extending, types

# A patch's side, at every level. A row of one channel is then one machine word.
SIDE = 8

# Its functions lose their first argument, which type checkers cannot follow.
intrinsic: Any = extending.intrinsic

_BYTE, _WHOLE, _FLOAT = ir.IntType(8), ir.IntType(32), ir.FloatType()


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _picked(builder: Any, one: Any, other: Any, lanes: Any) -> Any:
    chosen = list(lanes)
    return builder.shuffle_vector(one, other, ir.VectorType(_WHOLE, len(chosen))(chosen))


@intrinsic
def plane_distance(_: Any, patch: Any, start: Any, scan: Any, first: Any, step: Any) -> Any:
    """The sum of squared differences between SIDE rows of bytes below 128.

    In `patch` they follow each other from `start`. In `scan` they are `step` apart, from `first`.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own, at, other, place, gap = values
        row, plane = ir.VectorType(_BYTE, SIDE), ir.VectorType(_BYTE, SIDE**2)
        rows = []
        for _ in range(SIDE):
            rows.append(builder.load(_pointer(context, builder, scan, other, place, row), align=1))
            place = builder.add(place, gap)
        while len(rows) > 1:
            pairs = zip(rows[::2], rows[1::2], strict=True)
            rows = [_picked(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        wanted = builder.load(_pointer(context, builder, patch, own, at, plane), align=1)
        misses = builder.sext(builder.sub(rows[0], wanted), ir.VectorType(_WHOLE, SIDE**2))
        sums = builder.mul(misses, misses)
        even, odd = (_picked(builder, sums, sums, range(n, SIDE**2, 2)) for n in (0, 1))
        sums = builder.add(even, odd)
        while (half := sums.type.count // 2) > 0:
            low, high = (_picked(builder, sums, sums, range(n, n + half)) for n in (0, half))
            sums = builder.add(low, high)
        return builder.extract_element(sums, _WHOLE(0))

    return types.int32(patch, types.intp, scan, types.intp, types.intp), build


@intrinsic
def add_row(_: Any, sums: Any, start: Any, scan: Any, first: Any, window: Any, weight: Any) -> Any:
    """Add SIDE bytes of `scan`, times `window` and `weight`, to the floats of `sums`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own, at, other, place, shape, factor = values
        row, floats = ir.VectorType(_BYTE, SIDE), ir.VectorType(_FLOAT, SIDE)
        found = builder.load(_pointer(context, builder, scan, other, place, row), align=1)
        weights = builder.load(
            _pointer(context, builder, window, shape, at.type(0), floats), align=4
        )
        single = builder.insert_element(floats(None), factor, _WHOLE(0))
        weights = builder.fmul(weights, _picked(builder, single, single, [0] * SIDE))
        target = _pointer(context, builder, sums, own, at, floats)
        added = builder.fmul(builder.uitofp(found, floats), weights)
        builder.store(builder.fadd(builder.load(target, align=4), added), target, align=4)

    return types.void(sums, types.intp, scan, types.intp, window, types.float32), build
