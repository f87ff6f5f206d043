/* Arithmetic on several rows at once, for the C that masking.py and to_lanes.py write.
 *
 * A `real` holds one number for each row of a gang: eight floats if SINGLE is defined, else four
 * doubles. A `mask` says which rows a statement applies to. This file needs GCC, AVX2 and glibc 2.35.
 */
#pragma GCC target("avx2,fma")
#include <immintrin.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef SINGLE
typedef float number;
typedef int32_t whole;
#define LANES 8
#define AVX(name) _mm256_##name##_ps
#define LIBMVEC(arguments, name) _ZGVdN8##arguments##_##name##f
#else
typedef double number;
typedef int64_t whole;
#define LANES 4
#define AVX(name) _mm256_##name##_pd
#define LIBMVEC(arguments, name) _ZGVdN4##arguments##_##name
#endif

typedef number real __attribute__((vector_size(32)));
typedef whole mask __attribute__((vector_size(32)));

#define INLINE static inline __attribute__((always_inline))
#define ALL (~(mask){0})

INLINE real broadcast(double value) { return AVX(set1)(value); }
INLINE int any(mask on) { return AVX(movemask)((real)on); }
INLINE real pick(mask on, real yes, real no) { return AVX(blendv)(no, yes, (real)on); }
INLINE real as_number(mask on) { return (real)(on & (mask)broadcast(1)); }

/* The order of the operands gives Python's answer when one is NaN. */
INLINE real lanes_min(mask on, real a, real b) { return AVX(min)(b, a); }
INLINE real lanes_max(mask on, real a, real b) { return AVX(max)(b, a); }
INLINE real lanes_abs(mask on, real x) { return AVX(andnot)(broadcast(-0.0), x); }
INLINE real lanes_sqrt(mask on, real x) { return AVX(sqrt)(x); }
INLINE real lanes_float(mask on, real x) { return x; }
INLINE real lanes_copysign(mask on, real x, real sign) {
    return AVX(or)(lanes_abs(on, x), AVX(and)(broadcast(-0.0), sign));
}

/* These give integers in Python, which have no minus zero. Adding zero removes it. */
INLINE real lanes_floor(mask on, real x) { return AVX(floor)(x) + broadcast(0); }
INLINE real lanes_int(mask on, real x) { return AVX(round)(x, _MM_FROUND_TRUNC) + broadcast(0); }

/* Replace the values of these rows by what a function of the C library gives, a row at a time. */
static __attribute__((noinline, cold)) real row_by_row(mask rows, real values,
                                                       double function(double, double), real x,
                                                       real y) {
    for (int lane = 0; lane < LANES; lane++)
        if (rows[lane]) values[lane] = function(x[lane], y[lane]);
    return values;
}

/* The quick way is exact unless the quotient was rounded, as 1.0 / 0.1 is up to ten. Then what is
 * left has the wrong sign or is too large.
 */
INLINE real lanes_fmod(mask on, real x, real y) {
    real size = lanes_abs(on, x), period = lanes_abs(on, y);
    real turns = AVX(round)(size / period, _MM_FROUND_TRUNC);
    real left = pick(turns == 0, size, AVX(fnmadd)(turns, period, size));
    mask wrong = on & ((left < 0) | (left >= period));
    left = lanes_copysign(on, left, x);
    return any(wrong) ? row_by_row(wrong, left, __builtin_fmod, x, y) : left;
}

/* Rows that are off get a harmless argument: an odd one sends libmvec down a slow path. */
#define FROM_LIBMVEC(name)                                \
    real LIBMVEC(v, name)(real) __attribute__((const));   \
    INLINE real lanes_##name(mask on, real x) { return LIBMVEC(v, name)(pick(on, x, broadcast(0.5))); }
FROM_LIBMVEC(exp)
FROM_LIBMVEC(log)
FROM_LIBMVEC(sin)
FROM_LIBMVEC(cos)
FROM_LIBMVEC(tan)
FROM_LIBMVEC(asin)
FROM_LIBMVEC(acos)
FROM_LIBMVEC(atan)

real LIBMVEC(vv, atan2)(real, real) __attribute__((const));
INLINE real lanes_atan2(mask on, real y, real x) {
    return LIBMVEC(vv, atan2)(pick(on, y, broadcast(1)), pick(on, x, broadcast(1)));
}

/* The quick way serves a positive number, and zero to a positive power. */
INLINE real lanes_pow(mask on, real x, real power) {
    mask zero = x == 0;
    real value = pick(zero, x, lanes_exp(on, power * lanes_log(on & ~zero, x)));
    mask wrong = on & ((value != value) | (zero & ((mask)x | ~(power > 0))));
    return any(wrong) ? row_by_row(wrong, value, __builtin_pow, x, power) : value;
}

INLINE real lanes_cube_root(mask on, real x) {
#ifdef SINGLE
    /* A third of the bits guesses x^(-1/3) within 4 %. Two steps of third order finish it. */
    real third = __builtin_convertvector((mask)x, real) * (1.0f / 3);
    real root = (real)(0x54a2fa8c - __builtin_convertvector(third, mask));
    for (int step = 0; step < 2; step++) {
        real error = 1 - x * root * (root * root);
        root += root * error * (1.0f / 3 + 2.0f / 9 * error);
    }
    return x * root * root;
#else
    return lanes_pow(on, x, broadcast(1.0 / 3));
#endif
}

/* Return whether `size` bytes of reals differ from the copy that is kept, and replace that copy. */
INLINE int update_if_changed(void *kept, const void *now, size_t size) {
    __m256i change = {0};
    for (size_t at = 0; at < size / sizeof(real); at++) {
        __m256i value;
        memcpy(&value, (const real *)now + at, sizeof value);
        change |= value ^ ((__m256i *)kept)[at];
        ((__m256i *)kept)[at] = value;
    }
    return !_mm256_testz_si256(change, change);
}

/* Read one number from each row of a gang. A short gang is filled with its last row. `kind` is
 * NumPy's letter for the numbers, 'f' or 'i', and they take eight bytes each.
 */
INLINE real load(const char *data, ptrdiff_t step, int rows, char kind) {
#define AT(lane) (*(const double *)(data + (lane) * step))
    if (rows == LANES && kind == 'f')
#ifdef SINGLE
        return _mm256_set_m128(_mm256_cvtpd_ps((__m256d){AT(4), AT(5), AT(6), AT(7)}),
                               _mm256_cvtpd_ps((__m256d){AT(0), AT(1), AT(2), AT(3)}));
#else
        return (real){AT(0), AT(1), AT(2), AT(3)};
#endif
    real values = {0};
    for (int lane = 0; lane < LANES; lane++) {
        int row = lane < rows ? lane : rows - 1;
        values[lane] = kind == 'f' ? AT(row) : *(const int64_t *)(data + row * step);
    }
    return values;
}

INLINE void store(char *data, ptrdiff_t step, int rows, char kind, const real *values) {
    const number *lanes = (const number *)values;
    if (rows == LANES && kind == 'f') {
#pragma GCC unroll 8
        for (int lane = 0; lane < LANES; lane++) *(double *)(data + lane * step) = lanes[lane];
        return;
    }
    for (int lane = 0; lane < rows; lane++) {
        if (kind == 'f') *(double *)(data + lane * step) = lanes[lane];
        else *(int64_t *)(data + lane * step) = lanes[lane];
    }
}

/* Call `gang` for all the rows. There is an array for each number of the arguments and the result,
 * whose `kinds` are in that order. The first `filled` are written back, and those after `given`.
 */
INLINE void in_gangs(void gang(real *), const char *kinds, int filled, int given, int count,
                     ptrdiff_t rows, char **data, ptrdiff_t *steps) {
    real numbers[count];
    int varying[count], varied = 0;
    for (int at = 0; at < given && rows; at++) {
        if (steps[at] || at < filled) varying[varied++] = at;
        else numbers[at] = load(data[at], 0, 1, kinds[at]);
    }
    for (ptrdiff_t first = 0; first < rows; first += LANES) {
        int size = rows - first < LANES ? rows - first : LANES;
        for (int *at = varying; at < varying + varied; at++)
            numbers[*at] = load(data[*at] + first * steps[*at], steps[*at], size, kinds[*at]);
        gang(numbers);
        for (int at = 0; at < filled; at++)
            store(data[at] + first * steps[at], steps[at], size, kinds[at], numbers + at);
        for (int at = given; at < count; at++)
            store(data[at] + first * steps[at], steps[at], size, kinds[at], numbers + at);
    }
}
