
`ifndef SYNTHESIS
// Prints each run's inputs, outputs and time, and then the mean time. It takes +runs=N and +seed=N.
module main_tb;
  reg request = 1'b0;
  wire acknowledge;
  wire [@LAST_UNIT@:0] unit_request;
  reg [@LAST_UNIT@:0] unit_acknowledge = 0;
  integer seed, runs, run;
  real began = 0.0, total = 0.0;
@DECLARATIONS@
  top dut(
    .request(request), .acknowledge(acknowledge), .unit_request(unit_request), .unit_acknowledge(unit_acknowledge)@CONNECTIONS@
  );

  // Each has mean 0 and variance 1.
  function real gaussian(input unused);
    gaussian = $dist_normal(seed, 0, 1000000) / 1000000.0;
  endfunction
  function real uniform(input unused);
    uniform = $dist_uniform(seed, -1732051, 1732051) / 1000000.0;
  endfunction
  function real triangular(input unused);
    triangular = (uniform(0) + uniform(0)) / 1.414214;
  endfunction

  always #@PATIENCE@ if ($realtime - began > @PATIENCE@) begin
    $display("Hang in run %0d", run);
    $finish;
  end

  initial begin
    if (!$value$plusargs("runs=%d", runs)) runs = 1000;
    if (!$value$plusargs("seed=%d", seed)) seed = 1;
    {unit_acknowledge, request} = 0;
    for (run = 0; run < runs; run = run + 1) begin
@DRAWS@      #1 began = $realtime;
      request = 1'b1;
      wait (acknowledge);
      total = total + $realtime - began;
      $write("Run %0d:", run);
@SHOW@      $display(" time=%0.3f", $realtime - began);
      request = 1'b0;
      wait (!acknowledge);
    end
    $display("Mean: %0.3f", total / runs);
    $finish;
  end
endmodule
`endif
