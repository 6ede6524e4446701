/* A processor simulator: a 16-register machine runs a sieve, then sums the greatest common divisors of its primes + 1. */
#include <stdio.h>

enum { ADD, SUB, AND, OR, XOR, SHL, SHR, MUL, ADDI, LOAD, STORE, BEQ, BNE, BLT, CALL, RETURN, PRINT, HALT };
#define OP(code, a, b, c) ((unsigned)(code) << 24 | (a) << 20 | (b) << 16 | ((c) & 0xffff))

unsigned program[] = {
    /*  0 */ OP(ADDI, 1, 0, 2),  OP(ADDI, 2, 0, 150), OP(ADDI, 3, 0, 1),  OP(ADDI, 9, 0, 0),
    /*  4 */ OP(LOAD, 4, 1, 0),  OP(BNE, 4, 0, 16),   OP(MUL, 5, 1, 1),   OP(BEQ, 0, 0, 10),
    /*  8 */ OP(STORE, 3, 5, 0), OP(ADD, 5, 5, 1),    OP(BLT, 5, 2, 8),   OP(ADD, 6, 1, 3),
    /* 12 */ OP(ADDI, 7, 0, 60), OP(CALL, 15, 0, 22), OP(ADD, 9, 9, 6),   OP(PRINT, 1, 6, 0),
    /* 16 */ OP(ADDI, 1, 1, 1),  OP(BLT, 1, 2, 4),    OP(SHL, 8, 9, 3),   OP(XOR, 9, 9, 8),
    /* 20 */ OP(OR, 9, 9, 3),    OP(HALT, 9, 0, 0),   OP(BEQ, 6, 7, 28),  OP(BLT, 6, 7, 26),
    /* 24 */ OP(SUB, 6, 6, 7),   OP(BEQ, 0, 0, 22),   OP(SUB, 7, 7, 6),   OP(BEQ, 0, 0, 22),
    /* 28 */ OP(RETURN, 15, 0, 0),
};
static int registers[16], memory[256];

int main(void) {
  for (unsigned pc = 0, executed = 1;; executed++) {
    unsigned word = program[pc++];
    int a = word >> 20 & 15, immediate = (short)word;
    int x = registers[a], y = registers[word >> 16 & 15], z = registers[word & 15];
    switch (word >> 24) {
      case ADD: registers[a] = y + z; break;
      case SUB: registers[a] = y - z; break;
      case AND: registers[a] = y & z; break;
      case OR: registers[a] = y | z; break;
      case XOR: registers[a] = y ^ z; break;
      case SHL: registers[a] = y << (z & 31); break;
      case SHR: registers[a] = y >> (z & 31); break;
      case MUL: registers[a] = y * z; break;
      case ADDI: registers[a] = y + immediate; break;
      case LOAD: registers[a] = memory[(y + immediate) & 255]; break;
      case STORE: memory[(y + immediate) & 255] = x; break;
      case BEQ: pc = x == y ? immediate : pc; break;
      case BNE: pc = x != y ? immediate : pc; break;
      case BLT: pc = x < y ? immediate : pc; break;
      case CALL: registers[a] = pc, pc = immediate; break;
      case RETURN: pc = x; break;
      case PRINT: printf("%3d:%-2d%c", x, y, x % 8 == 7 ? '\n' : ' '); break;
      case HALT: printf("\nhalted after %u instructions\n", executed); return x;
      default: printf("bad instruction %#x at %u\n", word, pc - 1); return -1;
    }
  }
}
