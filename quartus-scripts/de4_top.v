// The circuit on the DE4 board. BUTTON[0] resets it and BUTTON[1] starts it. When it has finished, the LEDs show the
// four bytes of its result, XORed together. Buttons and LEDs are active low.
`timescale 1ns / 1ps
module de4_top(input wire OSC_50_BANK2, input wire [1:0] BUTTON, output reg [7:0] LED);
  wire [9:0] clocks;
  wire locked, finish;
  wire [31:0] result;
  reg [2:0] resetting = 3'b111, pressed = 3'b000;

  altpll #(
    .intended_device_family("Stratix IV"), .operation_mode("NORMAL"), .width_clock(10), .inclk0_input_frequency(20000),
    .clk0_multiply_by(@MULTIPLY@), .clk0_divide_by(@DIVIDE@), .port_clk0("PORT_USED"), .port_locked("PORT_USED")
  ) pll(.inclk({1'b0, OSC_50_BANK2}), .clk(clocks), .locked(locked));

  top circuit(
    .clk(clocks[0]), .reset(resetting[2]), .start(pressed[1] && !pressed[2]), .finish(finish), .waitrequest(1'b0),
    .return_val(result)
  );

  always @(posedge clocks[0]) begin
    resetting <= {resetting[1:0], !BUTTON[0] || !locked};
    pressed <= {pressed[1:0], !BUTTON[1]};
    if (resetting[2]) LED <= 8'hff;
    else if (finish) LED <= ~(result[7:0] ^ result[15:8] ^ result[23:16] ^ result[31:24]);
  end
endmodule
