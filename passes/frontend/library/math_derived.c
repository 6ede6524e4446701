/* The rest of math.h, built on math.c and ordinary floating point. Each is within four units in the last place. */
#define PI 0x1.921fb54442d18p1
#define PI_REST 0x1.1a62633145c07p-53
#define IS_NEGATIVE(x) (bits_of(x) >> 63)

double tan(double x) { return sin(x) / cos(x); }

static const double inverse_odd[] = {
    1. / 3,  1. / 5,  1. / 7,  1. / 9,  1. / 11, 1. / 13, 1. / 15, 1. / 17, 1. / 19, 1. / 21,
    1. / 23, 1. / 25, 1. / 27, 1. / 29, 1. / 31, 1. / 33, 1. / 35, 1. / 37, 1. / 39, 1. / 41,
};

double atan(double x) {
  /* Turning back by none, one or two eighths leaves a tangent of at most sqrt(2) - 1. */
  double size = fabs(x), eighths = size > 2.4142 ? 2 : size > 0.4142;
  double rest = eighths == 2 ? -1 / size : (size - eighths) / (eighths ? size + 1 : 1), square = rest * rest, series = 0;
  for (int n = 19; n >= 0; n--) series = inverse_odd[n] - series * square;
  return copysign(eighths * (PI / 4) + (rest - (rest * square * series - eighths * (PI_REST / 4))), x);
}

double atan2(double y, double x) {
  double angle = y == 0 && x == x ? 0 : atan(fabs(y) == fabs(x) ? 1 : fabs(y / x));
  return copysign(IS_NEGATIVE(x) ? PI - (angle - PI_REST) : angle, y);
}

double asin(double x) { return atan2(x, sqrt((1 - x) * (1 + x))); }
double acos(double x) { return atan2(sqrt((1 - x) * (1 + x)), x); }

double expm1(double x) {
  if (!(fabs(x) < 0.5) || x == 0) return x == 0 ? x : exp(x) - 1;
  double series = 0;
  for (int n = 14; n >= 0; n--) series = inverse_factorial[n] * 0x1p-64 + series * x;
  return x + x * x * series;
}

/* Dividing by the rounded sum cancels its error. */
double log1p(double x) {
  double sum = 1 + x;
  return sum == 1 ? x : x > 0x1p54 ? log(x) : log(sum) * (x / (sum - 1));
}

/* e^x / 2, also where e^x itself overflows. */
static double half_exp(double x) {
  double root = exp(x > 709 ? x / 2 : x);
  return root / 2 * (x > 709 ? root : 1);
}

double sinh(double x) {
  if (fabs(x) > 20) return copysign(half_exp(fabs(x)), x);
  double grown = expm1(fabs(x));
  return copysign((grown + grown / (grown + 1)) / 2, x);
}

double cosh(double x) {
  double half = half_exp(fabs(x));
  return half + 0.25 / half;
}

double tanh(double x) {
  double grown = expm1(fabs(x) > 20 ? 40 : 2 * fabs(x));
  return copysign(grown / (grown + 2), x);
}

double hypot(double x, double y) {
  double larger = fmax(fabs(x), fabs(y));
  if (bits_of(larger) == INFINITE) return larger;
  int power = EXPONENT(bits_of(larger)) - 1023;
  x = ldexp(x, -power), y = ldexp(y, -power);
  return ldexp(sqrt(x * x + y * y), power);
}

double cbrt(double x) {
  if (x == 0 || MAGNITUDE(bits_of(x)) >= INFINITE) return x;
  double root = copysign(pow(fabs(x), 1. / 3), x);
  return root + (x / (root * root) - root) / 3;
}

/* From here on, all are exact. Adding 2^52 rounds to the nearest even whole number. */
double rint(double x) { return fabs(x) < 0x1p52 ? copysign(fabs(x) + 0x1p52 - 0x1p52, x) : x; }
double nearbyint(double x) { return rint(x); }
long lrint(double x) { return rint(x); }
long lround(double x) { return round(x); }

double modf(double x, double *whole) {
  *whole = trunc(x);
  return copysign(x == *whole ? 0 : x - *whole, x);
}

double frexp(double x, int *power) {
  int exponent = 1022;
  if (x != 0 && MAGNITUDE(bits_of(x)) < INFINITE) __sl_normalise_64(bits_of(x), &exponent);
  return ldexp(x, -(*power = exponent - 1022));
}

#define FLOAT_UNARY(name) float name##f(float x) { return name(x); }
FLOAT_UNARY(exp) FLOAT_UNARY(exp2) FLOAT_UNARY(expm1) FLOAT_UNARY(log) FLOAT_UNARY(log2) FLOAT_UNARY(log10)
FLOAT_UNARY(log1p) FLOAT_UNARY(sin) FLOAT_UNARY(cos) FLOAT_UNARY(tan) FLOAT_UNARY(asin) FLOAT_UNARY(acos)
FLOAT_UNARY(atan) FLOAT_UNARY(sinh) FLOAT_UNARY(cosh) FLOAT_UNARY(tanh) FLOAT_UNARY(cbrt) FLOAT_UNARY(rint)
FLOAT_UNARY(nearbyint)
float powf(float x, float y) { return pow(x, y); }
float atan2f(float y, float x) { return atan2(y, x); }
float hypotf(float x, float y) { return hypot(x, y); }
float ldexpf(float x, int power) { return ldexp(x, power); }
float frexpf(float x, int *power) { return frexp(x, power); }
long lrintf(float x) { return lrint(x); }
long lroundf(float x) { return lround(x); }

float modff(float x, float *whole) {
  double wide, fraction = modf(x, &wide);
  *whole = wide;
  return fraction;
}
