/* What the rest of the library stands on. Names that begin with __sl_ are the compiler's own. */
typedef __SIZE_TYPE__ size_t;
typedef unsigned char u8;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;
typedef unsigned _BitInt(128) u128;
#define INLINE static inline __attribute__((always_inline))

/* The layout of a style is that of the CDFG's `printing` module. */
enum { LEFT = 1 << 8, PLUS = 1 << 9, SPACE = 1 << 10, ALTERNATE = 1 << 11, ZERO_PAD = 1 << 12, TO_STDERR = 1 << 13 };
void __sl_value(int style, int width, int precision, u64 value);
_Noreturn void __sl_halt(int status);

/* The numbers are those of the `fault` port. */
_Noreturn void __sl_fault_1(void), __sl_fault_3(void), __sl_fault_5(void);
#define stop_aborted __sl_fault_1
#define stop_heap_full __sl_fault_3
#define stop_array_stack_full __sl_fault_5

static char program_name[] = "main";
static char *arguments[] = {program_name, 0};
char **__sl_arguments(void) { return arguments; }
char **__sl_environment(void) { return arguments + 1; }

static _Alignas(16) u64 array_stack[ARRAY_STACK_BYTES / 8];
static size_t array_stack_used;

void *__sl_array_push(size_t size) {
  size_t start = array_stack_used;
  if (size > sizeof array_stack - start) stop_array_stack_full();
  array_stack_used = start + (size + 15 & -16);
  return (char *)array_stack + (start & -16);
}
void *__sl_array_mark(void) { return (void *)array_stack_used; }
void __sl_array_release(void *mark) { array_stack_used = (size_t)mark; }
