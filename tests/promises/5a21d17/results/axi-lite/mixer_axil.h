/* Written by ofdmsync 0.1.0: nco, with the config in mixer.toml.
 * The registers of mixer_axil; mixer.md describes them. Offsets are in bytes. */
#ifndef MIXER_AXIL_H
#define MIXER_AXIL_H

#include <stdbool.h>
#include <stdint.h>

#define MIXER_PRODUCT 0x00u
#define MIXER_CONFIG 0x04u
#define MIXER_STATE 0x08u
#define MIXER_COMMAND 0x0cu
#define MIXER_FIELD_FREQUENCY 0x20u
#define MIXER_FIELD_PHASE 0x24u
#define MIXER_FIELD_RELATIVE 0x28u

#define MIXER_PRODUCT_VALUE 0x4f46444du
#define MIXER_CONFIG_VALUE 0xcdb7e813u
#define MIXER_QUEUE_DEPTH 16u

#define MIXER_STATE_FULL 0x01u
#define MIXER_STATE_QUEUED 0x02u
#define MIXER_STATE_ARMED 0x04u
#define MIXER_STATE_DROPPED 0x08u

#define MIXER_COMMAND_PUSH 0x01u
#define MIXER_COMMAND_LAST 0x02u
#define MIXER_COMMAND_APPLY_NOW 0x04u
#define MIXER_COMMAND_APPLY_AT_BURST 0x08u
#define MIXER_COMMAND_CLEAR 0x10u

/* A field's code is its value times its scale. */
#define MIXER_SCALE_FREQUENCY 16777216.0
#define MIXER_SCALE_PHASE 16777216.0
#define MIXER_SCALE_RELATIVE 1.0

/* One word of a group of settings, as codes. */
struct mixer_settings {
    int32_t frequency; /* 24-bit signed x 2^-24 turn/sample */
    int32_t phase; /* 24-bit signed x 2^-24 turn */
    uint32_t relative; /* 1-bit unsigned */
};

/* Whether the hardware at `base` was exported with this header's config. */
static inline bool mixer_matches(const volatile uint32_t *base)
{
    return base[MIXER_PRODUCT / 4] == MIXER_PRODUCT_VALUE
        && base[MIXER_CONFIG / 4] == MIXER_CONFIG_VALUE;
}

/* Queues one word; `last` ends its group. False, with nothing done, if the queue is full. */
static inline bool mixer_push(
    volatile uint32_t *base, const struct mixer_settings *word, bool last)
{
    if (base[MIXER_STATE / 4] & MIXER_STATE_FULL)
        return false;
    base[MIXER_FIELD_FREQUENCY / 4] = (uint32_t)word->frequency;
    base[MIXER_FIELD_PHASE / 4] = (uint32_t)word->phase;
    base[MIXER_FIELD_RELATIVE / 4] = (uint32_t)word->relative;
    base[MIXER_COMMAND / 4] =
        MIXER_COMMAND_PUSH | (last ? MIXER_COMMAND_LAST : 0u);
    return true;
}

/* Applies the oldest queued group from the next word of `samples`, or from the first of
 * the next burst. False, with nothing done, while an earlier request still waits for its word. */
static inline bool mixer_apply(volatile uint32_t *base, bool at_burst)
{
    if (base[MIXER_STATE / 4] & MIXER_STATE_ARMED)
        return false;
    base[MIXER_COMMAND / 4] =
        at_burst ? MIXER_COMMAND_APPLY_AT_BURST : MIXER_COMMAND_APPLY_NOW;
    return true;
}

#endif
