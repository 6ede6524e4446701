`timescale 1ns / 1ps
`ifdef SLACKLINE_EXTERNAL_CLOCK
module main_tb(input wire clk);
`else
module main_tb;
  reg clk = 1'b0;
  always #@HALF_PERIOD@ clk = ~clk;
`endif
