// The arithmetic cells of an ALM, for Yosys to know their directions.
module sl_add(input A, input B, input CI, output S, output CO);
endmodule
module sl_compress(input A, input B, input C, output S, output CO);
endmodule
