// What Yosys synthesises: a small processor that drives a filter and a checksum.
module processor(input clock, input [31:0] instruction, output reg [15:0] counter, output reg [31:0] result);
  reg [31:0] file[0:7];
  wire [31:0] a = file[instruction[6:4]];
  wire [31:0] b = instruction[13] ? instruction[31:16] : file[instruction[9:7]];
  always @*
    case (instruction[3:0])
      0: result = a + b;
      1: result = a - b;
      2: result = a & b;
      3: result = a ^ b;
      4: result = a << b[4:0];
      5: result = $signed(a) >>> b[4:0];
      6: result = a[15:0] * b[15:0];
      default: result = a < b;
    endcase
  always @(posedge clock) begin
    file[instruction[12:10]] <= result;
    counter <= instruction[14] && result == 0 ? b[15:0] : counter + 1;
  end
endmodule

module filter #(parameter TAPS = 6) (input clock, input [7:0] sample, output reg [19:0] sum);
  reg [8*TAPS-1:0] history;
  reg [19:0] total;
  integer tap;
  always @(posedge clock) begin
    history <= {history, sample};
    total = 0;
    for (tap = 0; tap < TAPS; tap = tap + 1) total = total + history[8*tap+:8] * (7 * tap + 3);
    sum <= total;
  end
endmodule

module top(input clock, input [31:0] instruction, output [15:0] counter, output [19:0] sum, output reg [31:0] crc);
  wire [31:0] result;
  reg [31:0] next;
  integer index;
  processor processor(clock, instruction, counter, result);
  filter filter(clock, result[7:0], sum);
  always @(posedge clock) begin
    next = crc;
    for (index = 0; index < 16; index = index + 1)
      next = next >> 1 ^ (next[0] ^ result[index] ? 32'hedb88320 : 0);
    crc <= next;
  end
endmodule
