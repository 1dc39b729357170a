/* The median of a network's readings, by gossip: gossipsim's asyl-admm-ledger under push-pull. It
 * is C99, with no heap. It has run in the simulator, and not on hardware.
 *
 * A packet, with every number little-endian:
 *
 *     byte  0       kind: 1 for REQUEST, 2 for REPLY, 3 for BUSY
 *     bytes 1-2     the id of the exchange, which an answer repeats; BUSY ends here
 *     bytes 3-10    the offer's x and dual, as IEEE 754 float32; with MEDIAN_RHO it ends here
 *     bytes 11-18   its rho and spread
 *
 * The link layer must supply the sender's address, and a checksum. No call may interrupt another
 * on the same node. Do not build with -ffast-math, which removes the tests for finite numbers.
 */

#ifndef MEDIAN_H
#define MEDIAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Set these here, or with -D for every file that includes this one. */
#ifndef MEDIAN_MAX_NEIGHBOURS
#define MEDIAN_MAX_NEIGHBOURS 32
#endif
#ifndef MEDIAN_TIMEOUT_MS
#define MEDIAN_TIMEOUT_MS 100 /* make it longer than a slow trip there and back */
#endif
/* MEDIAN_RHO: a fixed rho, the same on all nodes. Without it they choose rho themselves.
 * MEDIAN_FORGET_AFTER_MS: a neighbour that has not been met for so long stops counting. */

#ifdef MEDIAN_DOUBLES /* to compare with the Python rule; packets then carry doubles too */
typedef double median_real;
#else
typedef float median_real;
#endif

#ifdef MEDIAN_RHO
enum { MEDIAN_OFFER_NUMBERS = 2 };
#else
enum { MEDIAN_OFFER_NUMBERS = 4 };
#endif
enum { MEDIAN_REQUEST = 1, MEDIAN_REPLY, MEDIAN_BUSY };
enum { MEDIAN_HEAD_BYTES = 3 };
enum { MEDIAN_PACKET_BYTES = MEDIAN_HEAD_BYTES + MEDIAN_OFFER_NUMBERS * sizeof(median_real) };

typedef struct {
    median_real reading;
    median_real x; /* the estimate of the median */
#ifndef MEDIAN_RHO
    median_real rho;    /* steps are 1/(rho * degree) long; while it listens, it counts up to 0 */
    median_real spread; /* follows the median distance between readings and estimates */
    median_real memo;   /* the last x heard while it listens, and then the trend of its reading */
#endif
    median_real duals[MEDIAN_MAX_NEIGHBOURS]; /* the ledger */
#ifdef MEDIAN_FORGET_AFTER_MS
    uint32_t met_at[MEDIAN_MAX_NEIGHBOURS];
#endif
    uint32_t since; /* when it sent its last request */
    uint16_t addresses[MEDIAN_MAX_NEIGHBOURS];
    uint16_t degree, partner, exchange;
    bool waiting;
    uint8_t request[MEDIAN_PACKET_BYTES];
} median_node;

#ifdef __cplusplus
extern "C" {
#endif

/* Call this at every boot. It returns false, and does not start, if the reading is not finite. */
bool median_start(median_node *node, median_real reading);

/* Returns false if there is no room. Adding a known neighbour changes nothing. */
bool median_add_neighbour(median_node *node, uint16_t address);

/* Returns false, and keeps the last reading, if this one is not finite. */
bool median_new_reading(median_node *node, median_real reading);

/* Call the first at each tick, with a random neighbour, and the second for each packet that
 * arrives. Both fill `out`, which has room for MEDIAN_PACKET_BYTES and is not `packet`. They return
 * how many bytes of it to send to that neighbour, which may be 0. The clock may wrap around. */
size_t median_request(median_node *node, uint32_t now_ms, uint16_t to, uint8_t *out);
size_t median_receive(median_node *node, uint32_t now_ms, uint16_t from, const uint8_t *packet,
                      size_t length, uint8_t *out);

median_real median_estimate(const median_node *node);

/* The simulator calls these too. Firmware does not need them. */
bool median_offer(const median_node *node, uint16_t to, uint8_t *out);
void median_forget_the_silent(median_node *node, uint32_t now_ms, uint16_t partner);
bool median_absorb(median_node *node, uint16_t from, const uint8_t *sent, const uint8_t *received);
median_real median_dual_sum(const median_node *node);
extern const size_t median_node_bytes;

#ifdef __cplusplus
}
#endif

#endif
