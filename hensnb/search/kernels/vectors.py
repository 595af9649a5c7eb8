"""Sums that use vector instructions, and give the same bits on every processor.

A compiler can use vector instructions for a floating-point sum only if it may reorder the terms,
and the order that it picks depends on the processor. The last bit of a sum can then break a tie
differently, and send the search another way. So the order is written out here, in LLVM's terms.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

#: The number of partial sums. Term ``t`` is added to the partial sum ``t % LANES``.
LANES = 16


@intrinsic
def dot(_: Any, first: Any, second: Any, count: Any) -> Any:
    """Return ``first[:count] @ second[:count]``. Only a kernel can call it.

    The arrays must be contiguous and of one type, and ``count`` must be a multiple of `LANES`.
    """
    if first.dtype != second.dtype or first.layout != "C" or second.layout != "C":
        return None  # numba then refuses to compile the call

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(context.get_value_type(first.dtype), LANES)
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:2], arguments[:2], strict=True)
        ]
        starts = [builder.bitcast(array.data, vector.as_pointer()) for array in arrays]
        blocks = builder.sdiv(arguments[2], context.get_constant(types.intp, LANES))
        sums = cgutils.alloca_once(builder, vector, zfill=True)
        with cgutils.for_range(builder, blocks) as loop:
            a, b = (builder.load(builder.gep(start, [loop.index]), align=1) for start in starts)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(a, b)), sums)
        return _add_lanes(builder, builder.load(sums))

    return first.dtype(first, second, types.intp), generate


@intrinsic
def subtract_rows(
    _: Any, line: Any, factors: Any, matrix: Any, rows: Any, count: Any, width: Any
) -> Any:
    """Take ``factors[r] * matrix[r]`` off ``line``, for each ``r`` in ``rows[:count]`` in turn.

    Only a kernel can call it. The arrays must be contiguous, and ``width`` must be a multiple of
    `LANES`. Each part of the line stays in registers while all the rows are taken off it.
    """
    if any(array.layout != "C" for array in (line, factors, matrix, rows)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        line, factors, matrix, rows = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], arguments[:4], strict=True)
        )
        count, width = arguments[4:]
        row_length = builder.extract_value(matrix.shape, 1)

        def subtract_part(start: Any, lanes: int) -> None:
            vector = ir.VectorType(ir.DoubleType(), lanes)

            def part_at(data: Any, offset: Any) -> Any:
                return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

            part = cgutils.alloca_once(builder, vector)
            builder.store(builder.load(part_at(line.data, start), align=1), part)
            with cgutils.for_range(builder, count) as loop:
                row = builder.load(builder.gep(rows.data, [loop.index]))
                factor = _repeated(builder, builder.load(builder.gep(factors.data, [row])), vector)
                offset = builder.add(builder.mul(row, row_length), start)
                product = builder.fmul(factor, builder.load(part_at(matrix.data, offset), align=1))
                builder.store(builder.fsub(builder.load(part), product), part)
            builder.store(builder.load(part), part_at(line.data, start), align=1)

        wide = width.type(2 * LANES)
        with cgutils.for_range(builder, builder.sdiv(width, wide)) as parts:
            subtract_part(builder.mul(parts.index, wide), 2 * LANES)
        with builder.if_then(cgutils.is_true(builder, builder.srem(width, wide))):
            subtract_part(builder.sub(width, width.type(LANES)), LANES)

    return types.void(line, factors, matrix, rows, types.intp, types.intp), generate


def _repeated(builder: Any, number: Any, vector: Any) -> Any:
    """Return a vector with ``number`` in every lane."""
    index = ir.IntType(32)
    first = builder.insert_element(vector(None), number, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, vector.count)(None))


def _add_lanes(builder: Any, vector: Any) -> Any:
    """Add the upper half of a vector to its lower half, until one number is left."""
    index = ir.IntType(32)
    while (half := vector.type.count // 2) > 0:
        mask = ir.VectorType(index, half)
        lower = builder.shuffle_vector(vector, vector, mask(list(range(half))))
        upper = builder.shuffle_vector(vector, vector, mask(list(range(half, 2 * half))))
        vector = builder.fadd(lower, upper)
    return builder.extract_element(vector, index(0))
