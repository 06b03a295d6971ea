// Streams words through a Verilated core. harness.py describes the messages.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vtop.h"

struct Stream {
    void* data;  // Verilator keeps every width little-endian
    size_t data_bytes;
    CData *valid, *ready, *last, *user;
    std::vector<uint8_t> records;  // each is tdata, then a byte of tlast | tuser << 1
    size_t position = 0;

    size_t record_bytes() const { return data_bytes + 1; }
    size_t count() const { return (records.size() - position) / record_bytes(); }

    void offer(bool allowed) {
        *valid = allowed && position < records.size();
        if (!*valid) return;
        memcpy(data, &records[position], data_bytes);
        *last = records[position + data_bytes] & 1;
        if (user) *user = records[position + data_bytes] >> 1;
    }

    void collect() {
        auto* bytes = static_cast<uint8_t*>(data);
        records.insert(records.end(), bytes, bytes + data_bytes);
        records.push_back(*last);
    }
};

struct Request {
    int64_t milliclocks_per_sample, burst_gap, quiet_limit, milliclocks_per_output;
};

struct Activity {
    int64_t clocks, latency, refused, untaken, starved, runaway;
};

// So many output words with no input word between them mean that the core will never stop.
static const int64_t RUNAWAY_WORDS = 1 << 22;

static void receive(void* target, size_t bytes) {
    if (fread(target, 1, bytes, stdin) != bytes) exit(0);
}

static void tick(Vtop& top) {
    top.aclk = 1;
    top.eval();
    top.aclk = 0;
}

static Activity run(Vtop& top, std::vector<Stream>& inputs, std::vector<Stream>& outputs,
                    const Request& request) {
    Activity activity{};
    int64_t next_offer = 0, milliclocks = 0;  // of the main input; the fraction carries over
    int64_t next_take = 0;                    // of the first output, in milliclocks
    bool in_burst = false;
    int64_t final_input = 0, final_output = 0, idle = 0, words_since_input = 0;
    for (int64_t clock = 0; idle <= request.quiet_limit && !activity.runaway; clock++, idle++) {
        for (Stream& input : inputs) input.offer(&input != &inputs[0] || clock >= next_offer);
        *outputs[0].ready = clock >= next_take / 1000;
        top.eval();
        activity.starved += in_burst && *outputs[0].ready && !*outputs[0].valid;
        for (Stream& input : inputs) {
            bool is_main = &input == &inputs[0];
            if (!*input.valid) continue;
            if (!*input.ready) {
                activity.refused += is_main;
                continue;
            }
            input.position += input.record_bytes();
            idle = words_since_input = 0;
            if (!is_main) continue;
            final_input = clock;
            milliclocks = milliclocks % 1000 + request.milliclocks_per_sample;
            next_offer = clock + milliclocks / 1000 + (*input.last ? request.burst_gap : 0);
        }
        for (Stream& output : outputs) {
            if (!*output.valid || !*output.ready) continue;
            if (&output == &outputs[0]) {
                next_take = 1000 * clock + next_take % 1000 + request.milliclocks_per_output;
                in_burst = !*output.last;
            }
            output.collect();
            final_output = clock;
            idle = 0;
            activity.runaway = ++words_since_input > RUNAWAY_WORDS;
        }
        tick(top);
    }
    activity.clocks = (final_output > final_input ? final_output : final_input) + 1;
    activity.latency = final_output - final_input;
    for (Stream& input : inputs) activity.untaken += input.count();
    return activity;
}

int main() {
    VerilatedContext context;
    context.threads(1);
    Vtop top{&context};
#include "streams.h"  // declares `inputs` and `outputs`

    for (Stream& output : outputs) *output.ready = 1;
    top.aresetn = top.aclk = 0;
    top.eval();
    tick(top);
    top.aresetn = 1;

    for (;;) {
        Request request;
        receive(&request, sizeof request);
        for (Stream& input : inputs) {
            int64_t bytes;
            receive(&bytes, sizeof bytes);
            input.records.erase(input.records.begin(), input.records.begin() + input.position);
            input.position = 0;
            input.records.resize(input.records.size() + bytes);
            receive(input.records.data() + input.records.size() - bytes, bytes);
        }
        Activity activity = run(top, inputs, outputs, request);
        fwrite(&activity, sizeof activity, 1, stdout);
        for (Stream& output : outputs) {
            int64_t bytes = output.records.size();
            fwrite(&bytes, sizeof bytes, 1, stdout);
            fwrite(output.records.data(), 1, bytes, stdout);
            output.records.clear();
        }
        fflush(stdout);
    }
}
