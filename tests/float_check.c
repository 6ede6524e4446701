/* Compares the library's floating point with the host's, on random and edge operands. Runs natively. */
#define ARRAY_STACK_BYTES 64
#include "../passes/frontend/library/base.c"
#define BITS 32
#include "../passes/frontend/library/softfloat.c"
#define BITS 64
#include "../passes/frontend/library/softfloat.c"
#include "../passes/frontend/library/math.c"
#include "../passes/frontend/library/math_derived.c"

int printf(const char *, ...);
long double floorl(long double), ceill(long double), roundl(long double), fmodl(long double, long double);
long double expl(long double), logl(long double), sinl(long double), cosl(long double), powl(long double, long double);
long double exp2l(long double), log2l(long double), log10l(long double), tanl(long double), atanl(long double);
long double asinl(long double), acosl(long double), expm1l(long double), log1pl(long double), sinhl(long double);
long double coshl(long double), tanhl(long double), cbrtl(long double), rintl(long double);
long double atan2l(long double, long double), hypotl(long double, long double);
long double frexpl(long double, int *), modfl(long double, long double *);
void __sl_fault_5(void) { __builtin_trap(); }

static int failures;
static u64 state = 88172645463325252ull;
static u64 next(void) { return state ^= state << 13, state ^= state >> 7, state ^= state << 17; }

/* Favours the ends of the exponent's range, numbers near one, and fractions that are runs of ones or zeros. */
static u64 operand(int fraction, int bits) {
  u64 top = (1ull << (bits - 1 - fraction)) - 1, run = ~0ull << next() % 64;
  u64 exponents[] = {0, 1, top, top - 1, next() % 60, top / 2, top / 2 - 1, top / 2 + next() % 128 - 64, top / 2 + next() % 24 - 12, next()};
  u64 fractions[] = {0, run, ~run, next() & run, next() >> next() % 64, next(), next()};
  return next() << 63 >> (64 - bits) | (exponents[next() % 10] & top) << fraction | (fractions[next() % 7] & ((1ull << fraction) - 1));
}

static void expect(const char *name, u64 a, u64 b, _Bool holds) {
  if (!holds && failures++ < 20) printf("%s differs for %llx, %llx\n", name, a, b);
}
static _Bool same(double x, double y) { return x != x ? y != y : bits_of(x) == bits_of(y); }
static _Bool near(double ours, long double exact) {
  double rounded = exact, other = double_of(bits_of(rounded) + (__builtin_fabsl(exact) > __builtin_fabsl(rounded) ? 1 : -1));
  return same(ours, rounded) || (exact != rounded && same(ours, other));
}

static _Bool within_four(double ours, double rounded) {
  return same(ours, rounded) || (ours == ours && bits_of(ours) - bits_of(rounded) + 3 <= 6);
}

#define CHECK(bits, type, word, fraction, root) { \
    word a = operand(fraction, bits), b = next() % 8 ? operand(fraction, bits) : a ^ next() % 4 ^ (word)next() << (bits - 1); \
    type x = __builtin_bit_cast(type, a), y = __builtin_bit_cast(type, b); \
    i64 n = (i64)next() >> next() % 64; \
    expect("add", a, b, same(__builtin_bit_cast(type, __sl_add_##bits(a, b)), x + y)); \
    expect("subtract", a, b, same(__builtin_bit_cast(type, __sl_subtract_##bits(a, b)), x - y)); \
    expect("multiply", a, b, same(__builtin_bit_cast(type, __sl_multiply_##bits(a, b)), x * y)); \
    expect("divide", a, b, same(__builtin_bit_cast(type, __sl_divide_##bits(a, b)), x / y)); \
    expect("sqrt", a, 0, same(__builtin_bit_cast(type, __sl_sqrt_##bits(a)), root(x))); \
    expect("floor", a, 0, same(__builtin_bit_cast(type, __sl_floor_##bits(a)), floorl(x))); \
    expect("ceil", a, 0, same(__builtin_bit_cast(type, __sl_ceil_##bits(a)), ceill(x))); \
    expect("round", a, 0, same(__builtin_bit_cast(type, __sl_round_##bits(a)), roundl(x))); \
    expect("compare", a, b, __sl_outcome_##bits(a, b) == (x == y ? 1 : x > y ? 2 : x < y ? 4 : 8)); \
    expect("from_signed", n, 0, same(__builtin_bit_cast(type, __sl_from_signed_##bits(n)), (type)n)); \
    expect("from_unsigned", n, 0, same(__builtin_bit_cast(type, __sl_from_unsigned_##bits(n)), (type)(u64)n)); \
    expect("to_int", a, 0, !(x > -0x1p31 && x < 0x1p31) || __sl_to_int_##bits(a) == (u32)(int)x); \
    expect("to_long", a, 0, !(x > -0x1p63 && x < 0x1p63) || __sl_to_long_##bits(a) == (u64)(i64)x); \
    expect("to_unsigned", a, 0, !(x > -1 && x < 0x1p64) || __sl_to_unsigned_##bits(a) == (u64)x); \
    if (i % 16 == 0) expect("fmod", a, b, same(__builtin_bit_cast(type, __sl_remainder_##bits(a, b)), fmodl(x, y))); \
  }

int main(void) {
  for (int i = 0; i < 10000000; i++) {
    CHECK(32, float, u32, 23, __builtin_sqrtf)
    CHECK(64, double, u64, 52, __builtin_sqrt)
    u64 a = operand(52, 64), b = operand(52, 64);
    u32 narrow = operand(23, 32);
    double x = double_of(a), y = double_of(b);
    expect("narrow", a, 0, same(__builtin_bit_cast(float, __sl_convert_32(a)), (float)x));
    expect("widen", narrow, 0, same(double_of(__sl_convert_64(narrow)), __builtin_bit_cast(float, narrow)));
    if (i % 10) continue;
    expect("exp", a, 0, near(exp(x), expl(x)));
    expect("log", a, 0, near(log(x), logl(x)));
    expect("sin", a, 0, near(sin(x), sinl(x)));
    expect("cos", a, 0, near(cos(x), cosl(x)));
    expect("exp2", a, 0, near(exp2(x), exp2l(x)));
    expect("log2", a, 0, near(log2(x), log2l(x)));
    expect("log10", a, 0, near(log10(x), log10l(x)));
#define DERIVED(name, ...) expect(#name, a, b, within_four(name(__VA_ARGS__), name##l(__VA_ARGS__)));
    DERIVED(tan, x) DERIVED(atan, x) DERIVED(atan2, x, y) DERIVED(asin, x) DERIVED(acos, x) DERIVED(expm1, x)
    DERIVED(log1p, x) DERIVED(sinh, x) DERIVED(cosh, x) DERIVED(tanh, x) DERIVED(hypot, x, y) DERIVED(cbrt, x)
    expect("rint", a, 0, same(rint(x), rintl(x)));
    int power, exact_power;
    double whole;
    long double exact_whole;
    expect("frexp", a, 0, same(frexp(x, &power), frexpl(x, &exact_power)) && power == exact_power);
    expect("modf", a, 0, same(modf(x, &whole), modfl(x, &exact_whole)) && same(whole, exact_whole));
    /* glibc's powl takes -2^63 for an odd number. */
    expect("pow", a, b, y == -0x1p63 || near(pow(x, y), powl(x, y)));
  }
  return failures != 0;
}
