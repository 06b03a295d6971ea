// Stands in for a DMA engine: writes each 64-bit beat to the next address, over AXI4-Lite, and
// counts the packets that are wholly in memory.
module stream_writer (
    input             aclk,
    input             aresetn,
    input      [63:0] tdata,
    input             tlast,
    input             tvalid,
    output            tready,
    output reg [15:0] awaddr,
    output reg        awvalid,
    input             awready,
    output reg [63:0] wdata,
    output reg        wvalid,
    input             wready,
    input             bvalid,
    output reg [15:0] packets
);
  reg busy, ends_packet;
  assign tready = !busy;

  always @(posedge aclk) begin
    if (awready) awvalid <= 0;
    if (wready) wvalid <= 0;
    if (tvalid && tready) {busy, awvalid, wvalid, ends_packet, wdata} <= {3'b111, tlast, tdata};
    if (bvalid) begin
      busy <= 0;
      awaddr <= awaddr + 8;
      packets <= packets + ends_packet;
    end
    if (!aresetn) {busy, awvalid, wvalid, awaddr, wdata, packets} <= 0;
  end
endmodule
