/* K&R definitions, implicit int, and names that the library, Verilog or Slackline also use. */
int round = 3, wire, module[4], reg, clk, reset = 2, finish, top, begin;
static counter;
memcpy(to, from) int *to, from; { return *to += from; }
memset(value) { return value * round; }
always(input, output) char input; short output; { return input - output + counter++; }
void main(argc, argv) char **argv; {
  int table[40] = {0}, i;
  for (i = 0; i < 40; i++) table[i] = always(i * 9, argc) + memset(i);
  for (i = 0; i < 40; i++) memcpy(&module[i & 3], table[39 - i]), wire ^= module[reg++ & 3], clk += reset, top = finish++ + begin--;
  printf("%d %d %d %d\n", wire, clk, top, argv[argc] == 0);
}
