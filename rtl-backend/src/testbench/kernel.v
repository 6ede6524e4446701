// Replays recorded calls on the kernel, and compares each result and each array with the native run's.
// +calls=FILE names the record, +max_cycles=N sets a limit, and +vcd writes waves.vcd.
@HEAD@  reg reset = 1'b1;
  reg running = 1'b0;
  reg [63:0] cycles = 64'd0;
  reg [63:0] max_cycles, number, calls;
  reg [63:0] call = 64'd0;
  reg [8*256-1:0] path;
  reg is_right = 1'b1;
  integer file, i;
@DECLARATIONS@
  task read_number;
        // A descriptor that only $fscanf reads is lost in Verilator 5.006.
    if (file == 0 || $fscanf(file, "%h", number) != 1) begin
      $display("The record of calls is missing or too short.");
      $finish;
    end
  endtask

  // Array 0 is the result.
  task compare(input integer array, input integer index, input [63:0] value);
    begin
      read_number;
      if (is_right && value !== number) $display("\nMismatch: %0d %0d %0d %0h %0h", call, array, index, value, number);
      if (value !== number) is_right = 1'b0;
    end
  endtask

  initial begin
    if (!$value$plusargs("max_cycles=%d", max_cycles)) max_cycles = ~64'd0;
    if (!$value$plusargs("calls=%s", path)) path = "calls.hex";
    if ($test$plusargs("vcd")) begin
      $dumpfile("waves.vcd");
      $dumpvars(0, main_tb);
    end
    file = $fopen(path, "r");
    read_number;
    calls = number;
  end

  always @(posedge clk) begin
    reset <= 1'b0;
@SERVE@
    if (running) cycles <= cycles + 64'd1;
    if (!reset && !running) begin
@LOAD@      running <= 1'b1;
    end else if (running && finish !== 1'b0) begin
      compare(0, 0, return_val);
@COMPARE@      call = call + 64'd1;
      running <= 1'b0;
      if (call == calls || !is_right || fault != 3'd0) begin
        $display("");
        if (fault != 3'd0) $display("Fault: %0d", fault);
        $display("At t=%0t clk=1 finish=%b return_val=%d ", $time, finish, return_val);
        $display("Cycles: %0d", cycles);
        $finish;
      end
    end else if (cycles >= max_cycles) begin
      $display("\nLimit: %0d", cycles);
      $finish;
    end
  end
`ifdef SLACKLINE_MONITOR
`include "monitor.vh"
`endif
endmodule
