// Clocks the testbench under Verilator, which is much faster than letting it run delays.
#include "Vmain_tb.h"
#include "verilated.h"

int main(int count, char **arguments) {
  VerilatedContext context;
  context.commandArgs(count, arguments);
  context.traceEverOn(true);
  Vmain_tb bench{&context};
  for (bench.clk = 0; !context.gotFinish(); bench.clk ^= 1) {
    bench.eval();
    context.timeInc(HALF_PERIOD);
  }
  bench.final();
}
