// A Verilated board top with its serial port on a pseudo-terminal. board.py starts it.
#include <poll.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <deque>
#include <vector>

#include "Vtop.h"

static const int FRAME_BITS = 10;       // start, eight of data, stop
static const int RESET_CLOCKS = 2048;   // longer than the top's own reset
static const int BUTTON_CLOCKS = 8;
static const int SILENT_BITS = 64;      // longer than the top takes to begin a reply
static const int CLOCKS_PER_POLL = 4096;

// The USB serial chip. Like a real one, it keeps its own time and sees only the two pins.
struct SerialChip {
    double clocks_per_bit;
    std::deque<uint8_t> to_board;
    std::vector<uint8_t> to_host;
    double sending = 0;                    // clocks into the first byte of `to_board`
    int receiving = -1, received_bits = 0;  // clocks into a byte from the board, if there is one
    unsigned frame = 0;

    bool is_busy() const { return !to_board.empty() || receiving >= 0; }

    // The level of the board's `uart_rx` for the next clock.
    bool drive() {
        if (to_board.empty()) return true;
        unsigned bits = (to_board.front() | 0x100) << 1;
        bool level = bits >> int(sending / clocks_per_bit) & 1;
        if (++sending >= FRAME_BITS * clocks_per_bit) {
            sending -= FRAME_BITS * clocks_per_bit;
            to_board.pop_front();
        }
        return level;
    }

    void sample(bool level) {
        if (receiving < 0 && level) return;
        if (++receiving < int((received_bits + 0.5) * clocks_per_bit)) return;
        frame |= level << received_bits;
        if (++received_bits < FRAME_BITS) return;
        if (level) to_host.push_back(frame >> 1);
        receiving = -1;
        frame = received_bits = 0;
    }
};

static void run(Vtop& top, int clocks) {
    while (clocks--) {
        top.oscillator = 1;
        top.eval();
        top.oscillator = 0;
        top.eval();
    }
}

static void flush(int terminal, std::vector<uint8_t>& bytes) {
    for (size_t done = 0; done < bytes.size();) {
        ssize_t count = write(terminal, &bytes[done], bytes.size() - done);
        if (count < 0) exit(1);
        done += count;
    }
    bytes.clear();
}

// The arguments are the terminal's descriptor and the clocks per bit. Each byte on standard
// input presses the button, and its end ends the simulation.
int main(int, char** arguments) {
    int terminal = atoi(arguments[1]);
    SerialChip chip{atof(arguments[2])};
    VerilatedContext context;
    context.threads(1);
    Vtop top{&context};
    top.oscillator = top.button = 0;
    top.uart_rx = 1;
    top.eval();
    run(top, RESET_CLOCKS);

    for (int silence = 0;;) {
        const double long_silence = SILENT_BITS * chip.clocks_per_bit;
        for (int clock = 0; clock < CLOCKS_PER_POLL && silence < long_silence; clock++) {
            top.uart_rx = chip.drive();
            run(top, 1);
            chip.sample(top.uart_tx);
            silence = chip.is_busy() ? 0 : silence + 1;
        }
        flush(terminal, chip.to_host);

        // While the line is silent the clock stands still, and takes no CPU time.
        pollfd watched[] = {{STDIN_FILENO, POLLIN, 0}, {terminal, POLLIN, 0}};
        poll(watched, 2, silence < long_silence ? 0 : -1);
        uint8_t bytes[4096];
        if (watched[0].revents) {
            if (read(STDIN_FILENO, bytes, 1) < 1) return 0;
            top.button = 1;
            run(top, BUTTON_CLOCKS);
            top.button = 0;
            run(top, RESET_CLOCKS);
        }
        if (watched[1].revents) {
            ssize_t count = read(terminal, bytes, sizeof bytes);
            if (count < 1) return 0;
            chip.to_board.insert(chip.to_board.end(), bytes, bytes + count);
            silence = 0;
        }
    }
}
