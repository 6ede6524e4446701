
  // A processor that writes the arguments, starts the kernel, waits for its interrupt and reads the outcome.
  reg [31:0] registers [0:@WORDS@-1];
  reg [31:0] step = 32'd0, avs_address = 32'd0, avs_writedata = 32'd0;
  reg avs_read = 1'b0, avs_write = 1'b0, finish = 1'b0;
  reg [63:0] return_val = 64'd0;
  reg [2:0] fault = 3'd0;
  wire [31:0] avs_readdata;
  wire irq;
  always @(posedge clk) begin
    {avs_read, avs_write, finish} <= 3'd0;
    step <= !running ? 32'd4 : step == @WORDS@ + 3 && !irq ? step : step + 32'd1;
    if (running && step < @WORDS@) {avs_write, avs_address, avs_writedata} <= {1'b1, step, registers[step]};
    else if (running) case (step - @WORDS@)
      0: {avs_write, avs_address, avs_writedata} <= {1'b1, 32'd0, 32'd3};
      4: {avs_read, avs_address} <= {1'b1, 32'd1};
      5: {avs_read, avs_address} <= {1'b1, 32'd2};
      6: {avs_read, avs_address, fault} <= {1'b1, 32'd3, avs_readdata[4:2]};
      7: return_val[31:0] <= avs_readdata;
      8: {return_val[63:32], finish} <= {avs_readdata, 1'b1};
      default: ;
    endcase
  end

  // A memory that makes the host wait at random, and answers reads in order after a random delay.
  reg [31:0] noise = 32'h2545f491;
  reg [8*@BYTES@-1:0] answers [0:255];
  reg [8*@BYTES@-1:0] avm_readdata = 0;
  reg [7:0] asked = 8'd0, answered = 8'd0;
  reg avm_readdatavalid = 1'b0;
  wire avm_waitrequest = noise[9:8] == 2'd0;
  always @(posedge clk) begin
    noise <= noise * 32'd1664525 + 32'd1013904223 ^ noise >> 15;
    avm_readdatavalid <= asked != answered && noise[21:20] != 2'd0;
    if (asked != answered && noise[21:20] != 2'd0) {avm_readdata, answered} <= {answers[answered], answered + 8'd1};
  end
