  // With SLACKLINE_HEX_OUTPUT each byte is written as two digits, so that any byte survives the simulator.
  task put(input to_stderr, input [7:0] character);
`ifdef SLACKLINE_HEX_OUTPUT
    if (to_stderr) $write("!%02x", character); else $write(":%02x", character);
`else
    if (to_stderr) $fwrite(32'h80000002, "%c", character); else $write("%c", character);
`endif
  endtask

  task put_text(input to_stderr, input [255:0] text, input integer length);
    integer i;
    /* verilator no_inline_task */
    for (i = length - 1; i >= 0; i = i - 1) put(to_stderr, text[8*i +: 8]);
  endtask

  // One conversion of printf. The style holds the letter, then the flags - + space # 0, then whether to use stderr.
  task put_value(input [31:0] style, input signed [31:0] width, input signed [31:0] precision, input [63:0] value);
    // Digits are numbered from the most significant, and a double's units are at 309.
    reg [7:0] digit [0:2047];
    reg [63:0] rest, base, remainder;
    reg [15:0] prefix;
    reg [23:0] word;
    reg [7:0] letter, shift, character;
    reg is_float, is_word, negative, scientific, up, has_point;
    integer first, last, point, places, power, padding, i, carry, sum;
    /* verilator no_inline_task */
    begin
      letter = style[7:0] | 8'h20;
      shift = style[5] ? 8'h00 : 8'h20;
      is_float = letter >= "e" && letter <= "g";
      is_word = is_float && &value[62:52];
      negative = value[63] && (is_float || letter == "d" || letter == "i");
      prefix = 16'd0;
      if (is_float || letter == "d" || letter == "i") prefix[7:0] = negative ? "-" : style[9] ? "+" : style[10] ? " " : 8'd0;
      if (letter == "x" && style[11] && value != 64'd0) prefix = {"0", style[7:0]};
      base = letter == "x" ? 64'd16 : letter == "o" ? 64'd8 : 64'd10;
      rest = is_float ? {11'd0, |value[62:52], value[51:0]} : negative ? -value : value;
      last = 309;
      for (first = 310; rest != 64'd0 && letter != "c"; rest = rest / base) begin
        first = first - 1;
        remainder = rest % base;
        digit[first] = remainder[7:0];
      end
      point = 309;
      places = 0;
      power = 0;
      scientific = 1'b0;
      has_point = 1'b0;
      if (is_word) i = 307;
      else if (letter == "c") i = 309;
      else if (!is_float) begin
        i = 310 - (precision < 0 ? 1 : precision);
        if (i > first) i = first;
        if (letter == "o" && style[11] && i == first) i = i - 1;
      end else begin
        power = value[62:0] == 63'd0 ? 0 : {21'd0, value[62:53], value[52] | ~|value[62:52]} - 1075;
        while (power != 0) begin
          carry = 0;
          if (power > 0) begin
            for (i = last; i >= first; i = i - 1) begin
              sum = {23'd0, digit[i], 1'b0} + carry;
              carry = sum / 10;
              sum = sum % 10;
              digit[i] = sum[7:0];
            end
            if (carry != 0) begin first = first - 1; digit[first] = 8'd1; end
            power = power - 1;
          end else begin
            for (i = first; i <= last; i = i + 1) begin
              sum = {24'd0, digit[i]} + carry;
              carry = sum[0] ? 10 : 0;
              digit[i] = sum[8:1];
            end
            if (carry != 0) begin last = last + 1; digit[last] = 8'd5; end
            if (digit[first] == 8'd0) first = first + 1;
            power = power + 1;
          end
        end
        if (first > last) begin first = 309; digit[309] = 8'd0; end
        places = precision < 0 ? 6 : precision;
        if (letter == "g" && places > 0) places = places - 1;
        sum = (letter == "f" ? 309 : first) + places;
        if (sum < last) begin
          // Round to nearest, ties to even.
          up = sum >= first && digit[sum][0];
          for (i = sum + 2; i <= last; i = i + 1) if (i >= first && digit[i] != 8'd0) up = 1'b1;
          up = sum + 1 >= first && digit[sum + 1] + {7'd0, up} > 8'd5;
          last = sum;
          if (first > sum) first = sum + 1;
          for (i = sum; up; i = i - 1) begin
            if (i < first) begin first = i; digit[i] = 8'd0; end
            up = digit[i] == 8'd9;
            digit[i] = up ? 8'd0 : digit[i] + 8'd1;
          end
        end
        power = 309 - first;
        scientific = letter == "e" || letter == "g" && (power < -4 || power > places);
        if (scientific) point = first;
        else if (letter == "g") places = places - power;
        while (letter == "g" && !style[11] && places > 0 && (point + places > last || digit[point + places] == 8'd0))
          places = places - 1;
        has_point = places > 0 || style[11];
        i = first < point ? first : point;
      end
      padding = (width < 0 ? -width : width) - (point + places - i + 1) - (has_point ? 1 : 0)
        - (prefix[15:8] != 8'd0 ? 2 : prefix != 16'd0 ? 1 : 0) - (!scientific ? 0 : power > 99 || power < -99 ? 5 : 4);
      up = style[12] && (is_float ? !is_word : letter != "c" && precision < 0);
      while (!style[8] && width >= 0 && !up && padding > 0) begin put(style[13], " "); padding = padding - 1; end
      if (prefix[15:8] != 8'd0) put(style[13], prefix[15:8]);
      if (prefix[7:0] != 8'd0) put(style[13], prefix[7:0]);
      while (!style[8] && width >= 0 && padding > 0) begin put(style[13], "0"); padding = padding - 1; end
      word = value[51:0] != 52'd0 ? "nan" : "inf";
      while (i <= point + places) begin
        if (is_word) character = word[8*(309 - i) +: 8] - shift;
        else if (letter == "c") character = value[7:0];
        else if (i < first || i > last) character = "0";
        else character = digit[i] + (digit[i] < 8'd10 ? "0" : "a" - 8'd10 - shift);
        put(style[13], character);
        if (i == point && has_point) put(style[13], ".");
        i = i + 1;
      end
      if (scientific) begin
        put(style[13], "e" - shift);
        put(style[13], power < 0 ? "-" : "+");
        if (power < 0) power = -power;
        for (i = power > 99 ? 100 : 10; i > 0; i = i / 10) begin
          sum = power / i % 10;
          put(style[13], "0" + sum[7:0]);
        end
      end
      while (padding > 0) begin put(style[13], " "); padding = padding - 1; end
    end
  endtask
