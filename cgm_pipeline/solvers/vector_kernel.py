"""The descent loop compiled for one tuple layout, with x held in vector registers.

LLVM does not vectorise the short, nested loops of `kernels.descend`, so this module emits
portable vector instructions itself. It covers constant steps on single rows without projection.
A step waits on the one before, so the wait is kept short, and several runs fill it by stepping
side by side on one load of the row.
All of it stays in one file because numba's cache only notices edits to a kernel's own file.
"""

import json
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cache
from hashlib import sha256
from itertools import pairwise
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cgm_pipeline.compiled import Kernel, compiled

LINE = 8  # doubles in a cache line, to which rows are padded
WORD = 64  # columns in one word of a mask
PREFETCH_AHEAD = 32  # steps; enough to cover a read from memory
SHORT_TUPLE = 4  # up to here, rotating within all tuples at once beats summing each

DOUBLE, INT64, INT32, BYTE = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.IntType(8)


@dataclass(frozen=True)
class LoopShape:
    """What a loop is compiled for."""

    n: int
    edges: tuple[tuple[int, ...], ...]  # by run; none for a run that corrects nothing
    masked: bool
    ridged: bool
    averaged: bool

    @property
    def narrow(self) -> bool:
        """On few columns the wait for each step sets the pace, not the number of instructions."""
        return self.n <= 16

    @property
    def lanes(self) -> int:
        """Short vectors take more instructions, but their lanes add up sooner."""
        if len(self.edges) == 1 and self.n <= 10:
            return 2
        return 4 if self.narrow else 8


@cache
def vector_kernel(layout: LoopShape) -> Kernel:
    """Return the loop for this layout. `p`, `ridge`, `x` and `x_sum` have a row per run."""
    literal = json.dumps(astuple(layout))

    def descend(
        A: np.ndarray,
        y: np.ndarray,
        rows: np.ndarray,
        keep: np.ndarray,
        p: np.ndarray,
        ridge: np.ndarray,
        alpha: float,
        x: np.ndarray,
        x_sum: np.ndarray,
    ) -> None:
        _loop(literal, (A, y, rows, keep, p, ridge, x, x_sum), alpha)

    # The name gives each layout a cache file of its own.
    descend.__qualname__ = f"descend_{sha256(literal.encode()).hexdigest()[:16]}"
    return compiled(
        "void(f8[:, ::1], f8[::1], i8[::1], u8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8[:, ::1],"
        " f8[:, ::1])"
    )(descend)


def _constants(kind: ir.Type, values: list[int]) -> ir.Constant:
    return ir.Constant(ir.VectorType(kind, len(values)), values)


@dataclass
class _Vector:
    """A row of doubles whose arithmetic emits instructions.

    It is held in pieces. LLVM would widen one long vector to a power of two, and spill it.
    """

    builder: ir.IRBuilder
    pieces: list[ir.Value]

    def _combine(self, emit: Callable[..., ir.Value], other: "_Vector") -> "_Vector":
        pairs = zip(self.pieces, other.pieces, strict=True)
        return _Vector(self.builder, [emit(a, b, flags=["contract"]) for a, b in pairs])

    def __add__(self, other: "_Vector") -> "_Vector":
        return self._combine(self.builder.fadd, other)

    def __sub__(self, other: "_Vector") -> "_Vector":
        return self._combine(self.builder.fsub, other)

    def __mul__(self, other: "_Vector") -> "_Vector":
        return self._combine(self.builder.fmul, other)

    def __truediv__(self, other: "_Vector") -> "_Vector":
        return self._combine(self.builder.fdiv, other)

    def unfused_product(self, other: "_Vector") -> "_Vector":
        """LLVM would compute a product again inside each sum that uses it, which takes longer."""
        return _Vector(self.builder, list(map(self.builder.fmul, self.pieces, other.pieces)))

    @property
    def lanes(self) -> int:
        """Of one piece."""
        return self.pieces[0].type.count

    def __len__(self) -> int:
        return self.lanes * len(self.pieces)

    def pick(self, columns: list[int], other: "_Vector | None" = None) -> "_Vector":
        """Gather columns. Numbers past the end take from `other`, or give zero."""
        lanes, zero = self.lanes, ir.Constant(self.pieces[0].type, None)
        pool = self.pieces + (other.pieces if other else [zero] * len(self.pieces))
        pieces = []
        for wanted in (columns[at : at + lanes] for at in range(0, len(columns), lanes)):
            piece = zero
            for source in sorted({j // lanes for j in wanted}):
                order = [
                    lanes + j % lanes if j // lanes == source else i for i, j in enumerate(wanted)
                ]
                piece = self.builder.shuffle_vector(piece, pool[source], _constants(INT32, order))
            pieces.append(piece)
        return _Vector(self.builder, pieces)

    def span_sum(self, start: int, stop: int) -> "_Vector":
        """The sum of columns start to stop, in every lane."""
        lanes = self.lanes
        parts = [
            self.pick([j if start <= j < stop else len(self) + j for j in range(at, at + lanes)])
            for at in range(start - start % lanes, stop, lanes)
        ]
        while len(parts) > 1:
            parts = [*parts[2:], parts[0] + parts[1]]
        total, distance = parts[0], lanes // 2
        while distance:
            total = total + total.pick([j ^ distance for j in range(lanes)])
            distance //= 2
        return _Vector(self.builder, total.pieces * len(self.pieces))

    def tuple_sums(self, edges: tuple[int, ...]) -> "_Vector":
        """In each column, the sum of its tuple. The padding must be zero, and stays so."""
        width, sums = len(self), self
        short = [(a, b) for a, b in pairwise(edges) if b - a <= SHORT_TUPLE]
        for turn in range(1, max((b - a for a, b in short), default=1)):
            columns = [width + j if j < edges[-1] else j for j in range(width)]
            for a, b in short:
                if turn < b - a:
                    columns[a:b] = [*range(a + turn, b), *range(a, a + turn)]
            sums = sums + self.pick(columns)
        for a, b in pairwise(edges):
            if b - a > SHORT_TUPLE:
                columns = [width + j if a <= j < b else j for j in range(width)]
                sums = sums.pick(columns, self.span_sum(a, b))
        return sums


class _Memory:
    """Loads and stores of rows of n columns."""

    def __init__(self, builder: ir.IRBuilder, n: int, lanes: int) -> None:
        self.builder, self.stride = builder, -(-n // LINE) * LINE
        self.lanes = lanes
        self.starts = range(0, n, self.lanes)
        self.piece = ir.VectorType(DOUBLE, self.lanes)

    def item(self, array: ir.Value, i: ir.Value) -> ir.Value:
        return self.builder.load(self.builder.gep(array, [i]))

    def row(self, matrix: ir.Value, i: ir.Value) -> ir.Value:
        return self.builder.gep(matrix, [self.builder.mul(i, INT64(self.stride))])

    def _pieces(self, pointer: ir.Value) -> list[ir.Value]:
        starts = (self.builder.gep(pointer, [INT32(at)]) for at in self.starts)
        return [self.builder.bitcast(start, self.piece.as_pointer()) for start in starts]

    def load(self, pointer: ir.Value) -> _Vector:
        pieces = [self.builder.load(at, align=8) for at in self._pieces(pointer)]
        return _Vector(self.builder, pieces)

    def store(self, vector: _Vector, pointer: ir.Value) -> None:
        for piece, at in zip(vector.pieces, self._pieces(pointer), strict=True):
            self.builder.store(piece, at, align=8)

    def local(self, vector: _Vector) -> ir.Value:
        """A copy that nothing else can point to, so that LLVM keeps it in registers."""
        pointer = cgutils.alloca_once(self.builder, DOUBLE, self.stride)
        self.store(vector, pointer)
        return pointer

    def _repeat(self, scalar: ir.Value) -> ir.Value:
        empty = ir.Constant(ir.VectorType(scalar.type, self.lanes), None)
        first = self.builder.insert_element(empty, scalar, INT32(0))
        return self.builder.shuffle_vector(first, empty, _constants(INT32, [0] * self.lanes))

    def spread(self, scalar: ir.Value) -> _Vector:
        return _Vector(self.builder, [self._repeat(scalar)] * len(self.starts))

    def hide(self, row: _Vector, keep: ir.Value, k: ir.Value, count: ir.Value) -> _Vector:
        """Zero the columns whose bits are clear in the k-th of `count` masks."""
        builder, pieces = self.builder, []
        for at, piece in zip(self.starts, row.pieces, strict=True):
            word = self.item(keep, builder.add(k, builder.mul(count, INT64(at // WORD))))
            bits = _constants(INT64, [1 << (at + j) % WORD for j in range(self.lanes)])
            kept = builder.icmp_unsigned("==", builder.and_(self._repeat(word), bits), bits)
            pieces.append(builder.select(kept, piece, ir.Constant(self.piece, None)))
        return _Vector(builder, pieces)

    def prefetch(self, row: ir.Value, target: ir.Value) -> None:
        kind = ir.FunctionType(ir.VoidType(), [BYTE.as_pointer(), INT32, INT32, INT32])
        hint = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        for at in (*self._pieces(row)[:: LINE // self.lanes], target):
            line = self.builder.bitcast(at, BYTE.as_pointer())
            self.builder.call(hint, [line, INT32(0), INT32(3), INT32(1)])


class _Run:
    """One run's state. It steps in w = x/p, so that runs with different p can share the row a:

    w += α/p² · a · (y − a·w + (1 − p) a_t·w_t)  for tuple t.
    """

    def __init__(
        self, memory: _Memory, layout: LoopShape, index: int, state: list[ir.Value], alpha: _Vector
    ) -> None:
        self.memory, self.layout, self.edges = memory, layout, layout.edges[index]
        p, ridge, self.x_out, self.sum_out = (memory.row(rows, INT64(index)) for rows in state)
        self.p, one = memory.load(p), memory.spread(DOUBLE(1))
        self.gain, self.miss = alpha / (self.p * self.p), one - self.p
        self.shrink = alpha * memory.load(ridge)
        self.w = memory.local(memory.load(self.x_out) / self.p)
        self.w_sum = memory.local(memory.spread(DOUBLE(0)))

    def step(self, a: _Vector, target: _Vector) -> None:
        memory = self.memory
        w = memory.load(self.w)
        products, direction = a.unfused_product(w), a * self.gain
        if self.layout.ridged:
            w = w - self.shrink * w
        if self.edges:
            target = target + self.miss * products.tuple_sums(self.edges)
        prediction = products.span_sum(0, len(products))
        if self.layout.narrow:
            # One more product, but only one operation left to wait for the prediction.
            w = w + direction * target - direction * prediction
        else:
            w = w + direction * (target - prediction)
        memory.store(w, self.w)
        if self.layout.averaged:
            memory.store(memory.load(self.w_sum) + w, self.w_sum)

    def finish(self) -> None:
        memory = self.memory
        memory.store(memory.load(self.w) * self.p, self.x_out)
        memory.store(memory.load(self.sum_out) + memory.load(self.w_sum) * self.p, self.sum_out)


def _emit_loop(
    builder: ir.IRBuilder, layout: LoopShape, arrays: list[Any], alpha: ir.Value
) -> None:
    A, y, rows, keep, *state = (array.data for array in arrays)
    count, memory = arrays[2].nitems, _Memory(builder, layout.n, layout.lanes)
    runs = [
        _Run(memory, layout, index, state, memory.spread(alpha))
        for index in range(len(layout.edges))
    ]
    with cgutils.for_range(builder, count) as loop:
        k = loop.index
        ahead = builder.add(k, INT64(PREFETCH_AHEAD))
        ahead = builder.select(builder.icmp_signed("<", ahead, count), ahead, k)
        later = memory.item(rows, ahead)
        memory.prefetch(memory.row(A, later), builder.gep(y, [later]))

        i = memory.item(rows, k)
        a, target = memory.load(memory.row(A, i)), memory.spread(memory.item(y, i))
        if layout.masked:
            a = memory.hide(a, keep, k, count)
        for run in runs:
            run.step(a, target)
    for run in runs:
        run.finish()


def _typed_loop(_: Any, layout: Any, arrays: Any, alpha: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> Any:
        members = zip(arrays, cgutils.unpack_tuple(builder, values[1]), strict=True)
        unpacked = [context.make_array(kind)(context, builder, value) for kind, value in members]
        _emit_loop(builder, LoopShape(*json.loads(layout.literal_value)), unpacked, values[2])
        return context.get_dummy_value()

    return types.void(layout, arrays, alpha), generate


_loop: Any = intrinsic(prefer_literal=True)(_typed_loop)
