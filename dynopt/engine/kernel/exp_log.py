"""EXP, LOG and powers on whole vectors, within a few units of the C library's last digit."""

import math
from collections.abc import Sequence

from dynopt.engine.kernel.vector_ops import ROUNDER, Value, Vectors

_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32  # short, so that its multiples are exact
_LN2_LOW = 1.9082149292705877e-10
_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of the square root of 1/2
_EXP_SERIES = [1 / math.factorial(n) for n in range(1, 14)]
_ATANH_SERIES = [2 / n for n in range(3, 23, 2)]
_LARGEST_EXPONENT, _LARGEST_POWER = 700, 16  # a power's error grows with its logarithm


def elementary(v: Vectors, op: str, *args: Value) -> Value:
    """A lane with an unusual argument gets the C library's result, whatever the others hold."""
    b, x = v.b, args[0]
    positive = b.and_(
        b.fcmp_ordered(">", x, v.number(1e-300)), b.fcmp_ordered("<", x, v.number(1e300))
    )
    if op == "log":
        quick, usual = _log(v, x), positive
    elif op == "exp":
        quick, usual = _exp(v, x), _within(v, x, _LARGEST_EXPONENT)
    else:
        exponent = b.fmul(args[1], _log(v, x))
        quick, usual = _exp(v, exponent), b.and_(positive, _within(v, exponent, _LARGEST_POWER))
    entry, slow, done = b.block, b.append_basic_block("unusual"), b.append_basic_block("usual")
    b.cbranch(v.every(usual), done, slow).set_weights([1000, 1])
    b.position_at_end(slow)
    mended = b.select(usual, quick, v.apply(op, list(args)))
    b.branch(done)
    b.position_at_end(done)
    result = b.phi(v.floats)
    result.add_incoming(quick, entry)
    result.add_incoming(mended, slow)
    return result


def _within(v: Vectors, x: Value, limit: float) -> Value:
    return v.b.fcmp_ordered("<", v.intrinsic("fabs", x), v.number(limit))


def _exp(v: Vectors, x: Value) -> Value:
    """2^k e^r, where r is at most half of ln 2."""
    b = v.b
    rounded = v.op_fma(x, v.number(1 / math.log(2)), v.number(ROUNDER))
    k = b.fsub(rounded, v.number(ROUNDER))
    r = v.op_fnma(k, v.number(_LN2_LOW), v.op_fnma(k, v.number(_LN2_HIGH), x))
    near_one = v.op_fma(r, _polynomial(v, _EXP_SERIES, r), v.number(1))
    scale = b.shl(b.bitcast(rounded, v.integers), v.integer(52))
    return b.bitcast(b.add(b.bitcast(near_one, v.integers), scale), v.floats)


def _log(v: Vectors, x: Value) -> Value:
    """k ln 2 + 2 atanh(s), where x = 2^k (1 + f) and s = f / (2 + f)."""
    b, bits = v.b, v.b.bitcast(x, v.integers)
    power = b.ashr(b.sub(bits, v.integer(_ROOT_HALF)), v.integer(52))
    f = b.fsub(b.bitcast(b.sub(bits, b.shl(power, v.integer(52))), v.floats), v.number(1))
    s, k = b.fdiv(f, b.fadd(f, v.number(2))), b.sitofp(power, v.floats)
    square = b.fmul(s, s)
    # 2s is f - sf, which keeps the leading term exact.
    rest = v.op_fms(square, _polynomial(v, _ATANH_SERIES, square), f)
    small = b.fadd(f, v.op_fma(s, rest, b.fmul(k, v.number(_LN2_LOW))))
    return v.op_fma(k, v.number(_LN2_HIGH), small)


def _polynomial(v: Vectors, coefficients: Sequence[float], x: Value) -> Value:
    """Estrin's scheme, whose chain of operations is shorter than Horner's."""
    terms = [v.number(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [v.op_fma(high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], v.b.fmul(x, x)
    return terms[0]
