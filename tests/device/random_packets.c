/* Drives one node with seeded random calls, for the sanitizers, and counts what came of them. */

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "median.c"

static uint64_t state;

static uint32_t below(uint32_t limit) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 32) % limit;
}

static real any_number(void) {
    static const float edges[] = {0, -0.0f, 1e-45f, 1e-38f, 3.4e38f, -3.4e38f, INFINITY, NAN};
    word noise = {.bits = 0};
    for (size_t i = 0; i < sizeof(real); i++) noise.bits = noise.bits << 8 | below(256);
    switch (below(8)) {
    case 0: return noise.number;
    case 1: return (real)edges[below(8)];
    default: return (real)below(4000) / 1000 - 1;
    }
}

static bool holds_only_finite_numbers(const median_node *node) {
#ifndef MEDIAN_RHO
    if (!(isfinite(node->rho) && isfinite(node->spread) && isfinite(node->memo))) return false;
#endif
    return isfinite(node->x) && isfinite(median_dual_sum(node));
}

int main(int count, char **arguments) {
    assert(count == 2);
    state = strtoull(arguments[1], NULL, 10);
    /* Each buffer is a block of exactly its size, so that any overrun is caught. */
    median_node *node = malloc(sizeof *node), before;
    uint8_t *out = malloc(MEDIAN_PACKET_BYTES), drawn[2 * MEDIAN_PACKET_BYTES];
    long dropped = 0, requests = 0, replies = 0, busy = 0, full = 0;
    uint32_t now = UINT32_MAX - 1000;
    memset(node, 0xA5, sizeof *node);
    assert(median_start(node, 1));

    for (int turn = 0; turn < 100000; turn++) {
        uint16_t address = (uint16_t)below(MEDIAN_MAX_NEIGHBOURS + 8);
        now += below(MEDIAN_TIMEOUT_MS / 2);
        if (!below(2000)) median_start(node, any_number());
        if (!below(50)) median_new_reading(node, any_number());
        if (!below(5)) full += !median_add_neighbour(node, address);
        if (!below(5)) median_request(node, now, address, out);

        for (size_t i = 0; i < sizeof drawn; i++) drawn[i] = (uint8_t)below(256);
        if (below(8)) put_head(drawn, (uint8_t)below(5), (uint16_t)(node->exchange - below(2)));
        if (below(8))
            for (size_t field = 0; field < 4; field++) put(drawn, field, any_number());
        size_t length = below(4) ? MEDIAN_PACKET_BYTES : below(sizeof drawn);
        uint16_t from = node->waiting && below(2) ? node->partner : address;
        uint8_t *packet = malloc(length);
        if (length) memcpy(packet, drawn, length);

        offer theirs = offer_in(drawn);
        bool finite = isfinite(theirs.x) && isfinite(theirs.dual) && isfinite(theirs.rho) &&
                      isfinite(theirs.spread);
        bool known = place_of(node, from) >= 0, waited = is_waiting(node, now);
        bool is_busy = length == MEDIAN_HEAD_BYTES && drawn[0] == MEDIAN_BUSY;
        memcpy(&before, node, sizeof before);
        size_t answer = median_receive(node, now, from, packet, length, out);
        free(packet);

        if (!known || !(is_busy || (length == MEDIAN_PACKET_BYTES && finite))) {
            assert(answer == 0 && memcmp(&before, node, sizeof before) == 0);
            dropped++;
        }
        assert(holds_only_finite_numbers(node));
        requests += answer == MEDIAN_PACKET_BYTES;
        busy += answer == MEDIAN_HEAD_BYTES;
        replies += waited && !node->waiting;
    }
    printf("%ld %ld %ld %ld %ld\n", dropped, requests, replies, busy, full);
    free(node);
    free(out);
    return 0;
}
