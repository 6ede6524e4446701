/* string.h and ctype.h. Direct calls to memcpy, memmove and memset become intrinsics; these serve pointers to them. */
void *memcpy(void *to, const void *from, size_t n) { return __builtin_memcpy(to, from, n); }
void *memmove(void *to, const void *from, size_t n) { return __builtin_memmove(to, from, n); }
void *memset(void *to, int byte, size_t n) { return __builtin_memset(to, byte, n); }
void *mempcpy(void *to, const void *from, size_t n) { return (char *)__builtin_memcpy(to, from, n) + n; }
void bzero(void *to, size_t n) { __builtin_memset(to, 0, n); }
void bcopy(const void *from, void *to, size_t n) { __builtin_memmove(to, from, n); }

int memcmp(const void *left, const void *right, size_t n) {
  const u8 *a = left, *b = right;
  for (size_t i = 0; i < n; i++)
    if (a[i] != b[i]) return a[i] - b[i];
  return 0;
}

int bcmp(const void *left, const void *right, size_t n) { return memcmp(left, right, n); }

void *memchr(const void *bytes, int wanted, size_t n) {
  for (size_t i = 0; i < n; i++)
    if (((const u8 *)bytes)[i] == (u8)wanted) return (u8 *)bytes + i;
  return 0;
}

size_t strlen(const char *s) {
  size_t n = 0;
  while (s[n]) n++;
  return n;
}

size_t strnlen(const char *s, size_t most) {
  size_t n = 0;
  while (n < most && s[n]) n++;
  return n;
}

char *stpcpy(char *to, const char *from) {
  while ((*to = *from++)) to++;
  return to;
}

char *strcpy(char *to, const char *from) {
  for (size_t i = 0; (to[i] = from[i]); i++) {}
  return to;
}

char *strncpy(char *to, const char *from, size_t n) {
  for (size_t i = 0; i < n; i++) from += (to[i] = *from) != 0;
  return to;
}

char *strcat(char *to, const char *from) {
  strcpy(to + strlen(to), from);
  return to;
}

char *strncat(char *to, const char *from, size_t n) {
  char *end = to + strlen(to);
  while (n-- && *from) *end++ = *from++;
  *end = 0;
  return to;
}

int strcmp(const char *a, const char *b) {
  for (size_t i = 0;; i++)
    if (a[i] != b[i] || !a[i]) return (u8)a[i] - (u8)b[i];
}

int strncmp(const char *a, const char *b, size_t n) {
  for (size_t i = 0; i < n; i++)
    if (a[i] != b[i] || !a[i]) return (u8)a[i] - (u8)b[i];
  return 0;
}

char *strchr(const char *s, int wanted) {
  for (;; s++) {
    if (*s == (char)wanted) return (char *)s;
    if (!*s) return 0;
  }
}

char *strrchr(const char *s, int wanted) {
  const char *last = 0;
  do
    if (*s == (char)wanted) last = s;
  while (*s++);
  return (char *)last;
}

char *index(const char *s, int wanted) { return strchr(s, wanted); }
char *rindex(const char *s, int wanted) { return strrchr(s, wanted); }

char *strstr(const char *s, const char *part) {
  for (size_t n = strlen(part);; s++) {
    if (!strncmp(s, part, n)) return (char *)s;
    if (!*s) return 0;
  }
}

static size_t span(const char *s, const char *set, _Bool inside) {
  size_t n = 0;
  while (s[n] && (strchr(set, s[n]) != 0) == inside) n++;
  return n;
}
size_t strspn(const char *s, const char *set) { return span(s, set, 1); }
size_t strcspn(const char *s, const char *set) { return span(s, set, 0); }

char *strpbrk(const char *s, const char *set) {
  s += span(s, set, 0);
  return *s ? (char *)s : 0;
}

char *strtok(char *s, const char *separators) {
  static char *rest;
  if (!s) s = rest;
  s += span(s, separators, 1);
  rest = s + span(s, separators, 0);
  if (rest == s) return 0;
  if (*rest) *rest++ = 0;
  return s;
}

/* A test returns the bit that glibc's does, in case a program prints it. */
#define WITHIN(c, first, last) ((u32)((c) - (first)) <= (last) - (first))
int isupper(int c) { return WITHIN(c, 'A', 'Z') << 8; }
int islower(int c) { return WITHIN(c, 'a', 'z') << 9; }
int isalpha(int c) { return WITHIN(c | 32, 'a', 'z') << 10; }
int isdigit(int c) { return WITHIN(c, '0', '9') << 11; }
int isxdigit(int c) { return (WITHIN(c, '0', '9') | WITHIN(c | 32, 'a', 'f')) << 12; }
int isspace(int c) { return (c == ' ' | WITHIN(c, '\t', '\r')) << 13; }
int isprint(int c) { return WITHIN(c, ' ', '~') << 14; }
int isgraph(int c) { return WITHIN(c, '!', '~') << 15; }
int isblank(int c) { return c == ' ' | c == '\t'; }
int iscntrl(int c) { return (WITHIN(c, 0, 31) | c == 127) << 1; }
int isalnum(int c) { return (isalpha(c) || isdigit(c)) << 3; }
int ispunct(int c) { return (isgraph(c) && !isalnum(c)) << 2; }
int isascii(int c) { return WITHIN(c, 0, 127); }
int tolower(int c) { return isupper(c) ? c + 32 : WITHIN(c, -128, -2) ? c & 255 : c; }
int toupper(int c) { return islower(c) ? c - 32 : WITHIN(c, -128, -2) ? c & 255 : c; }

int strncasecmp(const char *a, const char *b, size_t n) {
  for (size_t i = 0; i < n; i++) {
    int difference = tolower((u8)a[i]) - tolower((u8)b[i]);
    if (difference || !a[i]) return difference;
  }
  return 0;
}
int strcasecmp(const char *a, const char *b) { return strncasecmp(a, b, -1); }
