/* The median of a network's readings, by gossip: gossipsim's asyl-admm-ledger with `rho: auto`,
 * under push-pull. It is C99, with no heap. It has run in the simulator, and not on hardware.
 *
 * A packet, with every number little-endian:
 *
 *     byte  0       kind: 1 for REQUEST, 2 for REPLY, 3 for BUSY
 *     bytes 1-2     the id of the exchange, which an answer repeats; BUSY ends here
 *     bytes 3-18    the offer, as four IEEE 754 float32: x, dual, rho, spread
 *
 * The link layer must supply the sender's address, and a checksum. No call may interrupt another
 * on the same node. Do not build with -ffast-math, which removes the tests for finite numbers.
 */

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef MEDIAN_MAX_NEIGHBOURS
#define MEDIAN_MAX_NEIGHBOURS 32
#endif
#ifndef MEDIAN_TIMEOUT_MS
#define MEDIAN_TIMEOUT_MS 100 /* make it longer than a slow trip there and back */
#endif

#ifdef MEDIAN_DOUBLES /* to compare with the Python rule; packets then carry doubles too */
typedef double real;
typedef uint64_t real_bits;
#define SQRT sqrt
#define ABS fabs
#define ROUNDING(x) (1e-13 * ABS(x) + 1e-120)
#else
typedef float real;
typedef uint32_t real_bits;
#define SQRT sqrtf
#define ABS fabsf
#define ROUNDING(x) (2e-7f * ABS(x) + 1e-30f)
#endif

enum { MEDIAN_REQUEST = 1, MEDIAN_REPLY, MEDIAN_BUSY };
enum { MEDIAN_HEAD_BYTES = 3, MEDIAN_PACKET_BYTES = MEDIAN_HEAD_BYTES + 4 * sizeof(real) };

typedef struct {
    real reading;
    real x;      /* the estimate of the median */
    real rho;    /* steps are 1/(rho * degree) long; while the node listens, it counts up to 0 */
    real spread; /* follows the median distance between readings and estimates */
    real memo;   /* the last x heard while it listens, and then the trend of its reading */
    real duals[MEDIAN_MAX_NEIGHBOURS]; /* the ledger */
    uint32_t since;                    /* when it sent its last request */
    uint16_t addresses[MEDIAN_MAX_NEIGHBOURS];
    uint16_t degree, partner, exchange;
    bool waiting;
    uint8_t request[MEDIAN_PACKET_BYTES];
} median_node;

/* Call this at every boot. It returns false, and does not start, if the reading is not finite. */
bool median_start(median_node *node, real reading);

/* Returns false if there is no room. Adding a known neighbour changes nothing. */
bool median_add_neighbour(median_node *node, uint16_t address);

/* Returns false, and keeps the last reading, if this one is not finite. */
bool median_new_reading(median_node *node, real reading);

/* Call the first at each tick, with a random neighbour, and the second for each packet that
 * arrives. Both fill `out`, which has room for MEDIAN_PACKET_BYTES and is not `packet`. They return
 * how many bytes of it to send to that neighbour, which may be 0. The clock may wrap around. */
size_t median_request(median_node *node, uint32_t now_ms, uint16_t to, uint8_t *out);
size_t median_receive(median_node *node, uint32_t now_ms, uint16_t from, const uint8_t *packet,
                      size_t length, uint8_t *out);

real median_estimate(const median_node *node);

/* The simulator calls these too. Firmware does not need them. */
bool median_offer(const median_node *node, uint16_t to, uint8_t *out);
bool median_absorb(median_node *node, uint16_t from, const uint8_t *sent, const uint8_t *received);
real median_dual_sum(const median_node *node);
const size_t median_node_bytes = sizeof(median_node);

/* ---- The rule ---- */

#define LISTENING 16               /* meetings before a node's first step */
#define FIRST_RHO ((real)0.01)     /* divided by the spread */
#define MOST_RHO 30                /* likewise; a higher rho would be slow to follow a change */
#define FAR_SURER 1000             /* a partner with so many times the node's rho is copied */
#define MOST_TRANSFER ((real)0.1)  /* how far one meeting may move a dual */
#define SPREAD_RATE ((real)1.03)
#define TREND_RATE ((real)0.15)

typedef struct {
    real x, dual, rho, spread;
} offer;

static real lesser(real a, real b) { return b < a ? b : a; }
static real greater(real a, real b) { return b > a ? b : a; }

/* Of two positive numbers, even if their product does not fit. */
static real geometric_mean(real a, real b) {
    return isnormal(a * b) ? SQRT(a * b) : SQRT(a) * SQRT(b);
}

static real first_rho(real spread) { return spread > 0 ? FIRST_RHO / spread : 0; }

static void forget(median_node *node) {
    node->x = node->memo = node->reading;
    node->rho = -LISTENING;
    node->spread = 0;
    for (int place = 0; place < node->degree; place++) node->duals[place] = 0;
}

/* An infinity would stay for good, whereas the ledger heals after a reboot. */
static void forget_if_overflowed(median_node *node) {
    if (!isfinite(node->x + node->rho + node->spread + node->memo + median_dual_sum(node)))
        forget(node);
}

/* Take the median of x and the last two values heard, which drops a wild one of any size. */
static void listen_to(median_node *node, const offer *theirs) {
    real x = node->x, spread = node->spread, gap = ABS(x - theirs->x);
    if (gap > 0 && theirs->rho <= 0) spread = spread == 0 ? gap / 2 : lesser(spread, gap / 2);
    node->x = greater(lesser(x, theirs->x), lesser(greater(x, theirs->x), node->memo));
    spread = greater(spread, ABS(node->x - x));
    node->spread = node->x == 0 ? spread : lesser(spread, ABS(node->x));
    node->rho = node->rho < 0 ? node->rho + 1 : first_rho(node->spread);
    node->memo = node->rho > 0 ? 0 : theirs->x;
}

/* The rho of this meeting, the same at both ends; or 0 if neither is to take a step. */
static real agree(median_node *node, const offer *mine, const offer *theirs) {
    bool listening = mine->rho <= 0;
    real surer = listening ? first_rho(mine->spread) : FAR_SURER * mine->rho;
    bool sound = theirs->spread > 0 && isnormal(theirs->spread); /* or it could never grow */
    if (theirs->rho > surer && sound) { /* this is how a wild or new node joins the others */
        node->x = theirs->x;
        node->rho = theirs->rho;
        node->spread = theirs->spread;
        node->memo = 0;
        return 0;
    }
    if (listening) listen_to(node, theirs);
    if (listening || mine->rho > FAR_SURER * theirs->rho) return 0;

    real rho = geometric_mean(mine->rho, theirs->rho), gap = ABS(mine->x - theirs->x);
    if (mine->spread > 0 && theirs->spread > 0) {
        node->spread = geometric_mean(mine->spread, theirs->spread);
        rho = lesser(rho, MOST_RHO / node->spread);
    }
    if (rho * gap > 1) rho = 1 / gap;
    node->rho *= rho / mine->rho; /* as a factor, to keep what a new reading did since the offer */
    return rho;
}

/* After a step from the middle of two estimates that were `gap` apart. */
static void retune(median_node *node, real middle, real gap, real step) {
    real offset = ABS(node->x - node->reading), moved = ABS(node->x - middle);
    bool disagreeing = gap > ROUNDING(node->x);
    bool towards_reading = (node->x - middle) * (node->reading - middle) > 0;
    if (offset == 0 && disagreeing) { /* held by its own reading: the steps are too long */
        node->rho *= 2;
    } else if (offset > 0 && moved > gap && towards_reading) { /* they are too short */
        real push = moved / step;
        node->rho /= lesser(1 + (real)0.1 * push + push * push, 2);
    }
    if (offset > node->spread) node->spread *= SPREAD_RATE;
    else if (disagreeing) node->spread /= SPREAD_RATE;
}

static void meet(median_node *node, int place, const offer *mine, const offer *theirs) {
    real rho = agree(node, mine, theirs);
    if (!(rho > 0)) return;
    real middle = (mine->x + theirs->x) / 2, gap = ABS(mine->x - theirs->x);
    real step = 1 / (rho * node->degree);
    real dual_rho = rho * (gap / 2) <= MOST_TRANSFER ? rho : MOST_TRANSFER / (gap / 2);
    /* The two duals of a link now cancel, whatever was lost or forgotten before. */
    node->duals[place] = (mine->dual - theirs->dual) / 2 + dual_rho * (middle - mine->x);
    real point = middle + median_dual_sum(node) * step;
    node->x = lesser(greater(node->reading, point - step), point + step);
    retune(node, middle, gap, step);
}

static int place_of(const median_node *node, uint16_t address) {
    for (int place = 0; place < node->degree; place++)
        if (node->addresses[place] == address) return place;
    return -1;
}

bool median_start(median_node *node, real reading) {
    if (!isfinite(reading)) return false;
    node->reading = reading;
    node->degree = node->exchange = 0;
    node->waiting = false;
    forget(node);
    return true;
}

bool median_add_neighbour(median_node *node, uint16_t address) {
    if (place_of(node, address) >= 0) return true;
    if (node->degree == MEDIAN_MAX_NEIGHBOURS) return false;
    node->addresses[node->degree] = address;
    node->duals[node->degree++] = 0;
    return true;
}

bool median_new_reading(median_node *node, real reading) {
    if (!isfinite(reading)) return false;
    if (node->rho > 0) { /* lengthen the steps by the trend of the readings */
        node->memo += TREND_RATE * (reading - node->reading - node->memo);
        node->rho /= 1 + ABS(node->memo) * node->rho * node->degree;
    } else if (node->spread == 0) { /* it has heard no value but its own */
        node->x = reading;
    }
    node->reading = reading;
    forget_if_overflowed(node);
    return true;
}

real median_estimate(const median_node *node) { return node->x; }

real median_dual_sum(const median_node *node) {
    real sum = 0;
    for (int place = 0; place < node->degree; place++) sum += node->duals[place];
    return sum;
}

/* ---- Offers as bytes ---- */

typedef union {
    real number;
    real_bits bits;
} word;

static void put(uint8_t *packet, size_t field, real number) {
    uint8_t *bytes = packet + MEDIAN_HEAD_BYTES + field * sizeof(real);
    word value = {.number = number};
    for (size_t i = 0; i < sizeof(real); i++) bytes[i] = (uint8_t)(value.bits >> 8 * i);
}

static real get(const uint8_t *packet, size_t field) {
    const uint8_t *bytes = packet + MEDIAN_HEAD_BYTES + field * sizeof(real);
    word value = {.bits = 0};
    for (size_t i = 0; i < sizeof(real); i++) value.bits |= (real_bits)bytes[i] << 8 * i;
    return value.number;
}

static offer offer_in(const uint8_t *packet) {
    return (offer){get(packet, 0), get(packet, 1), get(packet, 2), get(packet, 3)};
}

/* Fills all of a packet but its head. Returns false for an unknown neighbour. */
bool median_offer(const median_node *node, uint16_t to, uint8_t *out) {
    int place = place_of(node, to);
    if (place < 0) return false;
    put(out, 0, node->x);
    put(out, 1, node->duals[place]);
    put(out, 2, node->rho);
    put(out, 3, node->spread);
    return true;
}

static bool is_acceptable(const median_node *node, uint16_t from, const uint8_t *packet) {
    for (size_t field = 0; field < 4; field++)
        if (!isfinite(get(packet, field))) return false;
    return place_of(node, from) >= 0;
}

/* Updates the node from the two packets of an exchange. Returns false if it drops them. */
bool median_absorb(median_node *node, uint16_t from, const uint8_t *sent, const uint8_t *received) {
    if (!is_acceptable(node, from, received)) return false;
    offer mine = offer_in(sent), theirs = offer_in(received);
    meet(node, place_of(node, from), &mine, &theirs);
    forget_if_overflowed(node);
    return true;
}

/* ---- Request and reply. In the simulator, a protocol stands in for this part. ---- */

static void put_head(uint8_t *packet, uint8_t kind, uint16_t exchange) {
    packet[0] = kind;
    packet[1] = (uint8_t)exchange;
    packet[2] = (uint8_t)(exchange >> 8);
}

/* A wait that has run out ends here, so it needs no timer. */
static bool is_waiting(median_node *node, uint32_t now_ms) {
    if (node->waiting && now_ms - node->since > MEDIAN_TIMEOUT_MS) node->waiting = false;
    return node->waiting;
}

size_t median_request(median_node *node, uint32_t now_ms, uint16_t to, uint8_t *out) {
    if (is_waiting(node, now_ms) || !median_offer(node, to, out)) return 0;
    put_head(out, MEDIAN_REQUEST, ++node->exchange);
    for (size_t i = 0; i < MEDIAN_PACKET_BYTES; i++) node->request[i] = out[i];
    node->waiting = true;
    node->partner = to;
    node->since = now_ms;
    return MEDIAN_PACKET_BYTES;
}

size_t median_receive(median_node *node, uint32_t now_ms, uint16_t from, const uint8_t *packet,
                      size_t length, uint8_t *out) {
    bool busy = length == MEDIAN_HEAD_BYTES && packet[0] == MEDIAN_BUSY;
    if (!busy && !(length == MEDIAN_PACKET_BYTES && is_acceptable(node, from, packet))) return 0;
    uint16_t exchange = (uint16_t)(packet[1] | (unsigned)packet[2] << 8);

    if (packet[0] == MEDIAN_REQUEST) {
        if (is_waiting(node, now_ms)) {
            put_head(out, MEDIAN_BUSY, exchange);
            return MEDIAN_HEAD_BYTES;
        }
        put_head(out, MEDIAN_REPLY, exchange);
        median_offer(node, from, out);
        median_absorb(node, from, out, packet);
        return MEDIAN_PACKET_BYTES;
    }
    bool awaited = is_waiting(node, now_ms) && from == node->partner && exchange == node->exchange;
    if (awaited && (busy || packet[0] == MEDIAN_REPLY)) {
        node->waiting = false;
        if (!busy) median_absorb(node, from, node->request, packet);
    }
    return 0;
}
