// From a radio's pins, on its own clock, through the exported receiver to a memory on `aclk`.
module system (
    input         rx_clk,
    input         rx_frame,
    input  [5:0]  rx_data,
    input         aclk,
    input         aresetn,
    output [15:0] m_axi_awaddr,
    output        m_axi_awvalid,
    input         m_axi_awready,
    output [63:0] m_axi_wdata,
    output [7:0]  m_axi_wstrb,
    output        m_axi_wvalid,
    input         m_axi_wready,
    input         m_axi_bvalid,
    output        m_axi_bready,
    output [15:0] packets,
    output [31:0] overflows
);
  wire [23:0] sample;
  wire [63:0] tdata;
  wire sample_valid, tlast, tvalid, tready;
  assign {m_axi_wstrb, m_axi_bready} = ~9'b0;

  lvds_samples radio (
      .clk(rx_clk), .frame(rx_frame), .data(rx_data), .sample(sample), .valid(sample_valid));

  rx_dma receiver (
      .adc_clk(rx_clk), .adc_data(sample), .adc_valid(sample_valid),
      .aclk(aclk), .aresetn(aresetn), .overflows(overflows), .lost_samples(),
      .m_axis_dma_tdata(tdata), .m_axis_dma_tkeep(), .m_axis_dma_tlast(tlast),
      .m_axis_dma_tvalid(tvalid), .m_axis_dma_tready(tready));

  stream_writer writer (
      .aclk(aclk), .aresetn(aresetn),
      .tdata(tdata), .tlast(tlast), .tvalid(tvalid), .tready(tready),
      .awaddr(m_axi_awaddr), .awvalid(m_axi_awvalid), .awready(m_axi_awready),
      .wdata(m_axi_wdata), .wvalid(m_axi_wvalid), .wready(m_axi_wready),
      .bvalid(m_axi_bvalid), .packets(packets));
endmodule
