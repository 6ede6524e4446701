
// The kernel behind an Avalon-MM agent for its control and scalars, and a host for its arrays.
module top_avalon(
  input wire clk,
  input wire reset,
  output wire irq,
  input wire [@ADDRESS_TOP@:0] avs_address,
  input wire avs_read,
  output reg [31:0] avs_readdata,
  input wire avs_write,
  input wire [31:0] avs_writedata@HOST_PORTS@
);
  reg start = 1'b0, busy = 1'b0, done = 1'b0, interrupts = 1'b0;
  wire stall, finish;
  wire [@RETURN_TOP@:0] return_val;
  wire [2:0] fault@FAULT_WIRE@;
  wire [63:0] result = @RESULT@;
@DECLARATIONS@
  top core(
    .clk(clk), .reset(reset), .start(start), .finish(finish), .waitrequest(stall), .return_val(return_val)@CONNECTIONS@
  );
@HOST@
  assign irq = done && interrupts;
  initial avs_readdata = 32'd0;
  always @(posedge clk) begin
    start <= 1'b0;
    if (finish && !stall) {busy, done} <= 2'b01;
    // While the kernel runs, its arguments hold still.
    if (avs_write && !busy) case (avs_address)
      0: {interrupts, start, busy, done} <= {avs_writedata[1], {2{avs_writedata[0]}}, 1'b0};
@WRITES@      default: ;
    endcase
    if (avs_read) case (avs_address)
      0: avs_readdata <= {30'd0, interrupts, 1'b0};
      1: avs_readdata <= {27'd0, fault, done, busy};
      2: avs_readdata <= result[31:0];
      3: avs_readdata <= result[63:32];
@READS@      default: avs_readdata <= 32'd0;
    endcase
    if (reset) {start, busy, done, interrupts} <= 4'd0;
  end
endmodule
