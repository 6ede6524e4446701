/* IEEE 754 arithmetic on integers, rounding to nearest even. Included once for BITS = 32 and once for 64.
   Where the standard leaves a choice (which NaN, or a conversion out of range) it does what SSE does. */
#define JOIN(name, bits) __sl_##name##_##bits
#define EXPAND(name, bits) JOIN(name, bits)
#define NAME(name) EXPAND(name, BITS)
#if BITS == 32
#define Word u32
#define Wide u64
#define FRACTION 23
#define BIAS 127
#else
#define Word u64
#define Wide u128
#define FRACTION 52
#define BIAS 1023
#endif
#define SIGN ((Word)1 << BITS - 1)
#define HIDDEN ((Word)1 << FRACTION)
#define INFINITE ((Word)(2 * BIAS + 1) << FRACTION)
#define QUIET (HIDDEN / 2)
#define INVALID (SIGN | INFINITE | QUIET)
#define ONE ((Word)BIAS << FRACTION)
#define GUARD (BITS - 1 - FRACTION)
#define MAGNITUDE(a) ((a) & ~SIGN)
#define IS_NAN(a) (MAGNITUDE(a) > INFINITE)
#define FIELD(a) ((int)(MAGNITUDE(a) >> FRACTION))
/* A finite number is SIGNIFICAND * 2^(EXPONENT - BIAS - FRACTION). */
#define EXPONENT(a) (FIELD(a) | !FIELD(a))
#define SIGNIFICAND(a) ((a) & HIDDEN - 1 | (FIELD(a) ? HIDDEN : 0))
#define EITHER_NAN(a, b) ((IS_NAN(a) ? a : b) | QUIET)

/* Shifts right, and keeps in the lowest bit whether anything was lost. */
INLINE Word NAME(shift_sticky)(Word value, u32 count) {
  if (count > BITS - 1) count = BITS - 1;
  return value >> count | (value & ~((Word)-1 << count)) != 0;
}

/* The number nearest to value * 2^(exponent - BIAS - (BITS - 1)). */
static Word NAME(pack)(Word sign, int exponent, Word value) {
  if (!value) return sign;
  int zeros = __builtin_clzg(value);
  value <<= zeros;
  exponent -= zeros;
  if (exponent > 2 * BIAS) return sign | INFINITE;
  if (exponent < 1) value = NAME(shift_sticky)(value, 1 - exponent), exponent = 1;
  Word rest = value & ((Word)1 << GUARD) - 1, half = (Word)1 << GUARD - 1, kept = value >> GUARD;
  return sign | ((Word)(exponent - 1) << FRACTION) + kept + ((rest | kept & 1) > half);
}

/* The significand of a finite number other than zero with its hidden bit set, and the exponent that goes with it. */
INLINE Word NAME(normalise)(Word a, int *exponent) {
  *exponent = EXPONENT(a);
  if (FIELD(a)) return SIGNIFICAND(a);
  int zeros = __builtin_clzg(MAGNITUDE(a)) - GUARD;
  *exponent -= zeros;
  return MAGNITUDE(a) << zeros;
}

Word NAME(add)(Word a, Word b) {
  if (IS_NAN(a) | IS_NAN(b)) return EITHER_NAN(a, b);
  _Bool swap = MAGNITUDE(a) < MAGNITUDE(b), opposite = (a ^ b) >> BITS - 1;
  Word large = swap ? b : a, small = swap ? a : b;
  if (MAGNITUDE(large) == INFINITE) return (a ^ b) == SIGN ? INVALID : large;
  if ((a ^ b) == SIGN) return 0;
  Word base = SIGNIFICAND(large) << GUARD - 1;
  Word aligned = NAME(shift_sticky)(SIGNIFICAND(small) << GUARD - 1, EXPONENT(large) - EXPONENT(small));
  return NAME(pack)(large & SIGN, EXPONENT(large) + 1, opposite ? base - aligned : base + aligned);
}

Word NAME(subtract)(Word a, Word b) { return NAME(add)(a, IS_NAN(b) ? b : b ^ SIGN); }

Word NAME(multiply)(Word a, Word b) {
  Word sign = (a ^ b) & SIGN;
  _Bool has_zero = !MAGNITUDE(a) | !MAGNITUDE(b);
  if (IS_NAN(a) | IS_NAN(b)) return EITHER_NAN(a, b);
  if (MAGNITUDE(a) == INFINITE | MAGNITUDE(b) == INFINITE) return has_zero ? INVALID : sign | INFINITE;
  if (has_zero) return sign;
  int left, right;
  Wide product = (Wide)NAME(normalise)(a, &left) * NAME(normalise)(b, &right) << 2 * GUARD;
  return NAME(pack)(sign, left + right - BIAS + 1, (Word)(product >> BITS) | (Word)product != 0);
}

Word NAME(divide)(Word a, Word b) {
  Word sign = (a ^ b) & SIGN;
  if (IS_NAN(a) | IS_NAN(b)) return EITHER_NAN(a, b);
  if (MAGNITUDE(a) == INFINITE | !MAGNITUDE(b)) return MAGNITUDE(a) == MAGNITUDE(b) ? INVALID : sign | INFINITE;
  if (MAGNITUDE(b) == INFINITE | !MAGNITUDE(a)) return sign;
  int left, right;
  Word rest = NAME(normalise)(a, &left), divisor = NAME(normalise)(b, &right), quotient = 0;
  for (int i = 0; i < FRACTION + 3; i++) {
    _Bool fits = rest >= divisor;
    quotient = quotient << 1 | fits;
    rest = (fits ? rest - divisor : rest) << 1;
  }
  return NAME(pack)(sign, left - right + BIAS + GUARD - 3, quotient << 1 | rest != 0);
}

Word NAME(remainder)(Word a, Word b) {
  if (IS_NAN(a) | IS_NAN(b)) return EITHER_NAN(a, b);
  if (MAGNITUDE(a) == INFINITE | !MAGNITUDE(b)) return INVALID;
  if (MAGNITUDE(a) < MAGNITUDE(b)) return a;
  int left, right;
  Word rest = NAME(normalise)(a, &left), divisor = NAME(normalise)(b, &right);
  for (; left >= right; left--) rest = (rest >= divisor ? rest - divisor : rest) << 1;
  return NAME(pack)(a & SIGN, left + GUARD, rest);
}

Word NAME(sqrt)(Word a) {
  if (IS_NAN(a)) return a | QUIET;
  if (!MAGNITUDE(a) | a == INFINITE) return a;
  if (a & SIGN) return INVALID;
  int exponent;
  Word source = NAME(normalise)(a, &exponent) << GUARD - 1, root = 0, rest = 0;
  if (!(exponent & 1)) source <<= 1;
  for (int i = 0; i < FRACTION + 2; i++, source <<= 2) {
    Word trial = root << 2 | 1;
    rest = rest << 2 | source >> BITS - 2;
    root = root << 1 | rest >= trial;
    if (rest >= trial) rest -= trial;
  }
  return NAME(pack)(0, (exponent - BIAS >> 1) + BIAS + GUARD - 2, root << 1 | rest != 0);
}

/* `accepted` has a bit for each outcome that counts as true: equal, greater, less and unordered, from the lowest. */
INLINE u32 NAME(outcome)(Word a, Word b) {
  if (IS_NAN(a) | IS_NAN(b)) return 8;
  if (a == b | !MAGNITUDE(a | b)) return 1;
  return (a < b) != (_Bool)((a | b) & SIGN) ? 4 : 2;
}
__attribute__((always_inline)) u32 NAME(compare)(Word a, Word b, u32 accepted) {
  return (NAME(outcome)(a, b) & accepted) != 0;
}

Word NAME(negate)(Word a) { return a ^ SIGN; }
Word NAME(fabs)(Word a) { return MAGNITUDE(a); }
Word NAME(copysign)(Word a, Word b) { return MAGNITUDE(a) | b & SIGN; }
Word NAME(minnum)(Word a, Word b) { return IS_NAN(b) || NAME(outcome)(a, b) == 4 || a == SIGN && !b ? a : b; }
Word NAME(maxnum)(Word a, Word b) { return IS_NAN(b) || NAME(outcome)(a, b) == 2 || b == SIGN && !a ? a : b; }

/* The classes are numbered as for LLVM's is.fpclass. */
__attribute__((always_inline)) u32 NAME(is_fpclass)(Word a, u32 classes) {
  int size = MAGNITUDE(a) == INFINITE ? 3 : FIELD(a) ? 2 : MAGNITUDE(a) != 0;
  return classes >> (IS_NAN(a) ? (a & QUIET) != 0 : a & SIGN ? 5 - size : 6 + size) & 1;
}

/* Rounds to a whole number: away from zero if `away`, or if `nearest` and the fraction is at least a half. */
INLINE Word NAME(whole)(Word a, _Bool away, _Bool nearest) {
  int power = FIELD(a) - BIAS;
  if (power >= FRACTION) return IS_NAN(a) ? a | QUIET : a;
  if (power < 0) return a & SIGN | (away && MAGNITUDE(a) || nearest && power == -1 ? ONE : 0);
  Word fraction = HIDDEN - 1 >> power;
  return a + (away ? fraction : nearest ? QUIET >> power : 0) & ~fraction;
}
Word NAME(floor)(Word a) { return NAME(whole)(a, a >> BITS - 1, 0); }
Word NAME(ceil)(Word a) { return NAME(whole)(a, !(a >> BITS - 1), 0); }
Word NAME(trunc)(Word a) { return NAME(whole)(a, 0, 0); }
Word NAME(round)(Word a) { return NAME(whole)(a, 0, 1); }

/* The number nearest to value * 2^power. */
static Word NAME(scaled)(_Bool negative, u64 value, int power) {
#if BITS == 32
  int zeros = __builtin_clzg(value | 1);
  value <<= zeros;
  value = value >> 32 | (u32)value != 0;
  power += 32 - zeros;
#endif
  return NAME(pack)(negative ? SIGN : 0, power + BIAS + BITS - 1, value);
}
Word NAME(from_unsigned)(u64 n) { return NAME(scaled)(0, n, 0); }
Word NAME(from_signed)(i64 n) { return NAME(scaled)(n < 0, n < 0 ? -n : n, 0); }

Word NAME(ldexp)(Word a, int power) {
  if (MAGNITUDE(a) >= INFINITE) return IS_NAN(a) ? a | QUIET : a;
  power = power > 4096 ? 4096 : power < -4096 ? -4096 : power;
  return NAME(pack)(a & SIGN, EXPONENT(a) + GUARD + power, SIGNIFICAND(a));
}

INLINE u64 NAME(to_integer)(Word a, int bits, u64 invalid) {
  int power = FIELD(a) - BIAS;
  if (power < 0) return 0;
  if (power >= bits) return invalid;
  u64 magnitude = (u64)SIGNIFICAND(a) << 63 - FRACTION >> 63 - power;
  return a & SIGN ? -magnitude : magnitude;
}
u32 NAME(to_int)(Word a) { return NAME(to_integer)(a, 31, 1u << 31); }
u64 NAME(to_long)(Word a) { return NAME(to_integer)(a, 63, 1ull << 63); }
u64 NAME(to_unsigned)(Word a) { return NAME(to_integer)(a, 64, 1ull << 63); }

#if BITS == 64
u32 __sl_convert_32(u64 a) {
  u32 sign = a >> 32 & 1u << 31;
  if (MAGNITUDE(a) >= INFINITE) return sign | 0x7f800000 | (IS_NAN(a) ? 0x400000 | a >> 29 & 0x7fffff : 0);
  return __sl_pack_32(sign, EXPONENT(a) - BIAS + 127, __sl_shift_sticky_64(SIGNIFICAND(a), 21));
}

u64 __sl_convert_64(u32 a) {
  u64 sign = (u64)(a >> 31) << 63;
  if (!(a << 1)) return sign;
  if (a << 1 >= 0xff000000) return sign | INFINITE | (a << 9 ? QUIET | (u64)(a & 0x7fffff) << 29 : 0);
  int exponent;
  u64 fraction = __sl_normalise_32(a, &exponent) & 0x7fffff;
  return sign | (u64)(exponent - 127 + BIAS) << FRACTION | fraction << 29;
}
#else
/* The definitions for 64 bits stay, for math.c. */
#undef BITS
#undef Word
#undef Wide
#undef FRACTION
#undef BIAS
#endif
