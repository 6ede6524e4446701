/* stdio.h. Most calls to printf never get here: the front end splits a constant format into free pieces. */
typedef __builtin_va_list va_list;
#define va_arg __builtin_va_arg
typedef struct File FILE;
FILE *stdout = (FILE *)1, *stderr = (FILE *)2;

INLINE int stream_flag(FILE *stream) { return stream == (FILE *)2 ? TO_STDERR : 0; }
INLINE void put_byte(int flag, int byte) { __sl_value('c' | flag, 0, -1, (u8)byte); }

void __sl_string(int style, int width, int precision, const char *s) {
  int flag = style & TO_STDERR, left = style & LEFT || width < 0, length = 0;
  if (!s) s = (u32)precision < 6 ? "" : "(null)";
  if (width < 0) width = -width;
  if (width && !left) {
    int padding = width - (int)strnlen(s, (u32)precision);
    if (padding > 0) __sl_value('c' | flag, padding, -1, ' ');
  }
  for (; (precision < 0 || length < precision) && s[length]; length++) put_byte(flag, s[length]);
  if (left && width > length) __sl_value('c' | flag, width - length, -1, ' ');
}

int putchar(int c) { return put_byte(0, c), (u8)c; }
int fputc(int c, FILE *stream) { return put_byte(stream_flag(stream), c), (u8)c; }
int putc(int c, FILE *stream) { return fputc(c, stream); }
int fputs(const char *s, FILE *stream) { return __sl_string(stream_flag(stream), 0, -1, s), 1; }
int puts(const char *s) { return __sl_string(0, 0, -1, s), put_byte(0, '\n'), strlen(s) + 1; }
int fflush(FILE *stream) { return 0; }
int setvbuf(FILE *stream, char *buffer, int mode, size_t size) { return 0; }
void setbuf(FILE *stream, char *buffer) {}

size_t fwrite(const void *items, size_t size, size_t count, FILE *stream) {
  for (size_t i = 0; i < size * count; i++) put_byte(stream_flag(stream), ((const char *)items)[i]);
  return size ? count : 0;
}

/* Where formatted text goes: to a stream, or to a buffer with `room` bytes. */
static struct { _Bool is_buffer; int flag; char *buffer; size_t room, length; } sink;

static void emit(char byte, int times) {
  for (; times > 0; times--, sink.length++)
    if (!sink.is_buffer) put_byte(sink.flag, byte);
    else if (sink.length + 1 < sink.room) sink.buffer[sink.length] = byte;
}

/* Emits the padding and prefix before a body of `length` bytes, and returns the spaces that follow it. */
static int begin_field(int style, int width, const char *prefix, int length) {
  int padding = width - length - (int)strlen(prefix);
  if (!(style & (LEFT | ZERO_PAD))) emit(' ', padding);
  while (*prefix) emit(*prefix++, 1);
  if ((style & (LEFT | ZERO_PAD)) == ZERO_PAD) emit('0', padding);
  return style & LEFT ? padding : 0;
}

static const char *sign_text(int style, _Bool negative) {
  return negative ? "-" : style & PLUS ? "+" : style & SPACE ? " " : "";
}

static void format_text(int style, int width, const char *prefix, const char *text, int length) {
  int trailing = begin_field(style & ~ZERO_PAD, width, prefix, length);
  for (int i = 0; i < length; i++) emit(text[i], 1);
  emit(' ', trailing);
}

static void format_integer(int style, int width, int precision, u64 value) {
  char letter = style, digits[22];
  int base = letter == 'o' ? 8 : (letter | 32) == 'x' ? 16 : 10, count = 0;
  const char *prefix = base == 16 && style & ALTERNATE && value ? letter == 'x' ? "0x" : "0X" : "";
  if (letter == 'd' || letter == 'i') prefix = sign_text(style, (i64)value < 0), value = llabs(value);
  for (; value; value /= base) digits[count++] = value % base + (value % base < 10 ? '0' : letter - 'x' + 'a' - 10);
  int zeros = (precision < 0 ? 1 : precision) - count, least = base == 8 && style & ALTERNATE;
  if (zeros < least) zeros = least;
  int trailing = begin_field(precision < 0 ? style : style & ~ZERO_PAD, width, prefix, zeros + count);
  emit('0', zeros);
  while (count) emit(digits[--count], 1);
  emit(' ', trailing);
}

/* Every decimal digit of a double, from 10^309 down to 10^-1074. */
enum { UNITS = 309, PLACES = UNITS + 1075 };
static char decimal[PLACES];
static int first_place, last_place;

static void expand_decimal(u64 bits) {
  int exponent = bits >> 52 & 2047;
  u64 significand = bits & (1ull << 52) - 1 | (u64)(exponent != 0) << 52;
  first_place = last_place = UNITS;
  for (decimal[UNITS] = significand % 10; significand /= 10;) decimal[--first_place] = significand % 10;
  for (exponent = bits << 1 ? (exponent ? exponent : 1) - 1075 : 0; exponent; exponent += exponent < 0 ? 1 : -1) {
    int carry = 0;
    if (exponent > 0) {
      for (int i = last_place; i >= first_place; i--) {
        int twice = decimal[i] * 2 + carry;
        carry = twice > 9;
        decimal[i] = carry ? twice - 10 : twice;
      }
      if (carry) decimal[--first_place] = 1;
    } else {
      for (int i = first_place; i <= last_place; i++) {
        int digit = decimal[i] + carry;
        carry = digit & 1 ? 10 : 0;
        decimal[i] = digit >> 1;
      }
      if (carry) decimal[++last_place] = 5;
      if (!decimal[first_place]) first_place++;
    }
  }
}

static int digit_at(int place) { return place >= first_place && place <= last_place ? decimal[place] : 0; }

/* Rounds to nearest, ties to even, so that `place` is the last digit. */
static void round_decimal(int place) {
  if (place >= last_place) return;
  _Bool beyond_half = digit_at(place) & 1;
  for (int i = place + 2; i <= last_place; i++) beyond_half |= digit_at(i) != 0;
  _Bool up = digit_at(place + 1) + beyond_half > 5;
  last_place = place;
  if (first_place > place) first_place = place + 1;
  for (; up; place--) {
    int digit = digit_at(place) + 1;
    up = digit > 9;
    decimal[place] = up ? 0 : digit;
    if (place < first_place) first_place = place;
  }
}

static void format_float(int style, int width, int precision, u64 bits) {
  const char *prefix = sign_text(style, bits >> 63);
  char letter = style | 32;
  if ((bits >> 52 & 2047) == 2047)
    return format_text(style, width, prefix, &"infnanINFNAN"[(bits << 12 ? 3 : 0) + (style & 32 ? 0 : 6)], 3);
  expand_decimal(bits);
  if (precision < 0) precision = 6;
  if (letter == 'g' && precision) precision--;
  round_decimal((letter == 'f' ? UNITS : first_place) + precision);
  int power = UNITS - first_place;
  _Bool scientific = letter == 'e' || letter == 'g' && (power < -4 || power > precision);
  int point = scientific ? first_place : UNITS, start = first_place < point ? first_place : point;
  if (letter == 'g' && !scientific) precision -= power;
  while (letter == 'g' && !(style & ALTERNATE) && precision && !digit_at(point + precision)) precision--;
  _Bool has_point = precision || style & ALTERNATE;
  int length = point - start + 1 + has_point + precision + (scientific ? 4 + (abs(power) > 99) : 0);
  int trailing = begin_field(style, width, prefix, length);
  for (int place = start; place <= point + precision; place++) {
    emit('0' + digit_at(place), 1);
    emit('.', place == point && has_point);
  }
  if (scientific) {
    emit(style & 32 | 'E', 1);
    format_integer('d' | PLUS, 0, 2, power);
  }
  emit(' ', trailing);
}

static int format_all(const char *format, va_list list) {
  for (sink.length = 0; *format; format++) {
    if (*format != '%' || *++format == '%') {
      emit(*format, 1);
      continue;
    }
    static const char flags[] = "-+ #0";
    int style = 0, width = 0, precision = -1, size = 4;
    for (const char *flag; *format && (flag = strchr(flags, *format)); format++) style |= LEFT << flag - flags;
    if (*format == '*') format++, width = va_arg(list, int);
    else while (isdigit(*format)) width = width * 10 + *format++ - '0';
    if (width < 0) style |= LEFT, width = -width;
    if (*format == '.' && *++format == '*') format++, precision = va_arg(list, int);
    else if (format[-1] == '.') for (precision = 0; isdigit(*format);) precision = precision * 10 + *format++ - '0';
    for (; *format && strchr("hljzt", *format); format++)
      size = *format == 'h' ? size / 2 : *format == 'j' || format[-1] == 'l' ? 8 : sizeof(long);
    char letter = *format;
    if (letter == 's') {
      const char *s = va_arg(list, const char *);
      if (!s) s = (u32)precision < 6 ? "" : "(null)";
      format_text(style, width, "", s, strnlen(s, (u32)precision));
    } else if (letter == 'c') {
      char c = va_arg(list, int);
      format_text(style, width, "", &c, 1);
    } else if (letter == 'p') {
      size_t address = va_arg(list, size_t);
      if (address) format_integer(style | 'x' | ALTERNATE, width, precision, address);
      else format_text(style, width, "", "(nil)", 5);
    } else if (WITHIN(letter | 32, 'e', 'g')) {
      format_float(style | letter, width, precision, __builtin_bit_cast(u64, va_arg(list, double)));
    } else if (letter && strchr("diuoxX", letter)) {
      u64 value = (size == 8 ? va_arg(list, u64) : va_arg(list, u32)) << 64 - 8 * size;
      value = letter == 'd' || letter == 'i' ? (i64)value >> 64 - 8 * size : value >> 64 - 8 * size;
      format_integer(style | letter, width, precision, value);
    } else {
      stop_aborted();
    }
  }
  return sink.length;
}

int vfprintf(FILE *stream, const char *format, va_list list) {
  sink.is_buffer = 0;
  sink.flag = stream_flag(stream);
  return format_all(format, list);
}

int vsnprintf(char *buffer, size_t room, const char *format, va_list list) {
  sink.is_buffer = 1;
  sink.buffer = buffer;
  sink.room = room;
  size_t length = format_all(format, list);
  if (room) buffer[length < room ? length : room - 1] = 0;
  return length;
}

int vprintf(const char *format, va_list list) { return vfprintf(stdout, format, list); }
int vsprintf(char *buffer, const char *format, va_list list) { return vsnprintf(buffer, -1, format, list); }

#define WITH_LIST(call) { va_list list; __builtin_va_start(list, format); return call; }
int printf(const char *format, ...) WITH_LIST(vprintf(format, list))
int fprintf(FILE *stream, const char *format, ...) WITH_LIST(vfprintf(stream, format, list))
int sprintf(char *buffer, const char *format, ...) WITH_LIST(vsprintf(buffer, format, list))
int snprintf(char *buffer, size_t room, const char *format, ...) WITH_LIST(vsnprintf(buffer, room, format, list))
