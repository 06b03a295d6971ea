// Samples from an AD936x-style receive port: one channel, six bits on each edge of its clock.
// With `frame` high come I[11:6] and then Q[11:6]; with it low, I[5:0] and then Q[5:0].
// On an FPGA, the first two registers are the vendor's DDR input cells, behind LVDS buffers.
module lvds_samples (
    input             clk,
    input             frame,
    input      [5:0]  data,
    output reg [23:0] sample,     // {Q, I}
    output reg        valid = 0
);
  reg [6:0] rising = 0;
  reg [5:0] falling;
  always @(posedge clk) rising <= {frame, data};
  always @(negedge clk) falling <= data;

  reg [5:0] i_high, q_high;
  reg has_high = 0;
  always @(posedge clk) begin
    {has_high, i_high, q_high} <= {rising, falling};
    sample <= {q_high, falling, i_high, rising[5:0]};
    valid <= has_high && !rising[6];
  end
endmodule
