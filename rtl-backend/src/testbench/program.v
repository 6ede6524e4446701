// Starts the circuit and counts the cycles to `finish`.
// +max_cycles=N sets a limit, +runs=N starts it N times, and +vcd writes waves.vcd.
@HEAD@  reg reset = 1'b1;
  reg start = 1'b0;
  reg running = 1'b0;
  reg [63:0] cycles = 64'd0;
  reg [63:0] max_cycles;
  reg [31:0] runs;
  wire finish;
  wire [31:0] return_val;
  wire [2:0] fault@FAULT_WIRE@;

  top dut(.clk(clk), .reset(reset), .start(start), .finish(finish), .waitrequest(1'b0), .return_val(return_val)@FAULT_PORT@);

  initial begin
    if (!$value$plusargs("max_cycles=%d", max_cycles)) max_cycles = ~64'd0;
    if (!$value$plusargs("runs=%d", runs)) runs = 32'd1;
    if ($test$plusargs("vcd")) begin
      $dumpfile("waves.vcd");
      $dumpvars(0, main_tb);
    end
  end

  always @(posedge clk) begin
    reset <= 1'b0;
    start <= !reset && !running;
    if (!reset) running <= 1'b1;
    if (running) cycles <= cycles + 64'd1;
    if (running && finish !== 1'b0) begin
      $display("");
      if (fault != 3'd0) $display("Fault: %0d", fault);
      $display("At t=%0t clk=1 finish=%b return_val=%d ", $time, finish, return_val);
      $display("Cycles: %0d", cycles);
      running <= 1'b0;
      cycles <= 64'd0;
      runs <= runs - 32'd1;
      if (runs <= 32'd1) $finish;
    end else if (cycles >= max_cycles) begin
      $display("\nLimit: %0d", cycles);
      $finish;
    end
  end
`ifdef SLACKLINE_MONITOR
`include "monitor.vh"
`endif
endmodule
