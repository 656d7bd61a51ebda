"""The general descent kernel, and the random draws that feed every kernel.

With z = ã/p (the observed entries of a row over their probability), the paper's update for
tuple t is  h_t = z_t · (z·x − y − (1 − p_t) z_t·x_t),  which takes O(n) and needs no L.
"""

import numpy as np

from cgm_pipeline.compiled import compiled

WORD = 64  # columns in one word of a mask
BLOCK = 32  # rows that are fetched together, so that their waits for memory overlap
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # from one state of SplitMix64 to the next


@compiled("void(u8, i8, i8, i8[::1], i8, i8, i8, f8, u8[:, ::1])")
def draw(
    key: np.uint64,
    first: int,
    n_rows: int,
    rows: np.ndarray,
    n_columns: int,
    tuple_size: int,
    stride: int,
    p: float,
    keep: np.ndarray,
) -> None:
    """Fill `rows` with uniform row numbers, and `keep` (if not empty) with Bernoulli tuple masks.

    Column j of draw k is bit j % WORD of keep[j // WORD, k]. Each number is SplitMix64 of the key
    and a counter, so it depends on neither chunking nor threads. A mask owns `stride` counters.
    """

    def bits_53(bits: np.uint64) -> np.int64:
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))

    # States move by addition: AVX2 has no 64-bit product, and emulating one takes seven steps.
    state = key + np.uint64(first) * GOLDEN
    for k in range(rows.size):
        number = bits_53(state)
        state += GOLDEN
        # Through 32 bits, because it has no conversions between doubles and 64 either.
        uniform = np.int32(number >> 26) * 2.0**-27 + np.int32(number & (2**26 - 1)) * 2.0**-53
        rows[k] = np.int32(uniform * n_rows) if n_rows < 2**31 else int(uniform * n_rows)

    below = np.int64(np.ceil(p * 2.0**53))
    for word in range(len(keep)):
        masks, start = keep[word], word * WORD
        stop = min(start + WORD, n_columns)
        masks[:] = 0
        for t in range(start // tuple_size, (stop - 1) // tuple_size + 1):
            columns = np.uint64(0)
            for j in range(max(t * tuple_size, start), min((t + 1) * tuple_size, stop)):
                columns |= np.uint64(1) << np.uint64(j - start)
            # Negative counters keep the masks apart from the rows.
            state = key + np.uint64(-1 - first * stride - t) * GOLDEN
            move = np.uint64(stride) * GOLDEN
            for k in range(masks.size):
                masks[k] |= columns if bits_53(state) < below else np.uint64(0)
                state -= move


def unpack(keep: np.ndarray, n_columns: int) -> np.ndarray:
    """The masks of `draw` as booleans, by draw and column."""
    word, bit = np.divmod(np.arange(n_columns, dtype=np.uint64), WORD)
    return (keep[word].T >> bit & 1).astype(bool)


@compiled(
    "void(f8[:, ::1], f8[::1], i8[::1], u8[:, ::1], i8[::1], f8[::1], f8[::1], f8[::1], i8, f8,"
    " f8[::1], f8[::1])"
)
def descend(
    A: np.ndarray,
    y: np.ndarray,
    rows: np.ndarray,
    keep: np.ndarray,
    edges: np.ndarray,
    p: np.ndarray,
    ridge: np.ndarray,
    step_sizes: np.ndarray,
    batch_size: int,
    radius: float,
    x: np.ndarray,
    x_sum: np.ndarray,
) -> None:
    """Take one step per step size, updating `x`, and `x_sum` unless it is empty.

    Tuple t spans columns edges[t] to edges[t + 1]; `p` is by column.
    """
    n = edges[-1]
    z, h, own, inverse = np.zeros((BLOCK, n)), np.zeros(n), np.zeros(n), 1 / p
    bounds = edges.astype(np.uint64)  # an index with a sign is checked for it at every use
    for step in range(step_sizes.size):
        h[:] = 0.0
        for k in range(step * batch_size, (step + 1) * batch_size):
            at = k % BLOCK
            for ahead in range(min(BLOCK, rows.size - k) if at == 0 else 0):
                i = rows[k + ahead]
                for j in range(n):
                    z[ahead, j] = A[i, j] * inverse[j]
            for j in range(n if len(keep) else 0):
                z[at, j] *= np.int64(keep[j // WORD, k] >> np.uint64(j % WORD)) & 1
            residual = -y[rows[k]]
            for t in range(bounds.size - 1):
                dot = 0.0
                for column in range(bounds[t], bounds[t + 1]):
                    dot += z[at, column] * x[column]
                for column in range(bounds[t], bounds[t + 1]):
                    own[column] = dot
                residual += dot
            for j in range(n):
                h[j] += z[at, j] * (residual - (1 - p[j]) * own[j])
        alpha, norm2 = step_sizes[step], 0.0
        for j in range(n):
            x[j] -= alpha * (h[j] * (1.0 / batch_size) + ridge[j] * x[j])
        for j in range(n if radius < np.inf else 0):
            norm2 += x[j] * x[j]
        if norm2 > radius * radius:
            for j in range(n):
                x[j] *= radius / np.sqrt(norm2)
        for j in range(min(n, x_sum.size)):
            x_sum[j] += x[j]
