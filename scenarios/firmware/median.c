/* The median of a network's readings, by gossip. median.h says how to use it. */

#include "median.h"

#include <float.h>
#include <math.h>

typedef median_real real;

#ifdef MEDIAN_DOUBLES
typedef uint64_t real_bits;
#define SQRT sqrt
#define ABS fabs
#define LEAST_NORMAL DBL_MIN
#define ROUNDING(x) (1e-13 * ABS(x) + 1e-120)
#else
typedef uint32_t real_bits;
#define SQRT sqrtf
#define ABS fabsf
#define LEAST_NORMAL FLT_MIN
#define ROUNDING(x) (2e-7f * ABS(x) + 1e-30f)
#endif

const size_t median_node_bytes = sizeof(median_node);

typedef struct {
    real x, dual, rho, spread;
} offer;

static real lesser(real a, real b) { return b < a ? b : a; }
static real greater(real a, real b) { return b > a ? b : a; }

/* ---- The ledger ---- */

/* Move the link's dual by `dual_rho`, and x from the middle of the two offers by up to `step`. */
static void take_step(median_node *node, int place, const offer *mine, const offer *theirs,
                      real dual_rho, real step) {
    real middle = (mine->x + theirs->x) / 2, transfer = dual_rho * (middle - mine->x);
    /* The two duals of a link now cancel, whatever was lost or forgotten before. */
    real mended = (mine->dual - theirs->dual) / 2;
    /* Without this brake, an amount that circles a loop of links would grow without bound. */
    if (mended * transfer > 0 && ABS(mended) > 1) transfer /= 2;
    node->duals[place] = mended + transfer;
    real point = middle + median_dual_sum(node) * step;
    node->x = lesser(greater(node->reading, point - step), point + step);
}

#ifdef MEDIAN_RHO

static void start_tuning(median_node *node) { (void)node; }
static real tuning_sum(const median_node *node) { return (void)node, 0; }
static void loosen(median_node *node, real reading) { (void)node, (void)reading; }

static offer offer_of(const median_node *node, int place) {
    return (offer){node->x, node->duals[place], 0, 0};
}

static void meet(median_node *node, int place, const offer *mine, const offer *theirs) {
    take_step(node, place, mine, theirs, (real)MEDIAN_RHO, 1 / ((real)MEDIAN_RHO * node->degree));
}

#else /* ---- The nodes choose rho themselves ---- */

#define LISTENING 16               /* meetings before a node's first step */
#define FIRST_RHO ((real)0.01)     /* divided by the spread */
#define MOST_RHO 30                /* likewise; a higher rho would be slow to follow a change */
#define FAR_SURER 1000             /* a partner with so many times the node's rho is copied */
#define MOST_TRANSFER ((real)0.1)  /* how far one meeting may move a dual */
#define SPREAD_RATE ((real)1.03)
#define TREND_RATE ((real)0.15)

/* avr-libc has no isnormal. */
static bool is_normal(real number) { return isfinite(number) && ABS(number) >= LEAST_NORMAL; }

/* Of two positive numbers, even if their product does not fit. */
static real geometric_mean(real a, real b) {
    return is_normal(a * b) ? SQRT(a * b) : SQRT(a) * SQRT(b);
}

static real first_rho(real spread) { return spread > 0 ? FIRST_RHO / spread : 0; }

static void start_tuning(median_node *node) {
    node->memo = node->reading;
    node->rho = -LISTENING;
    node->spread = 0;
}

static real tuning_sum(const median_node *node) { return node->rho + node->spread + node->memo; }

/* Before a new reading is stored, lengthen the steps by the trend of the readings. */
static void loosen(median_node *node, real reading) {
    if (node->rho > 0) {
        node->memo += TREND_RATE * (reading - node->reading - node->memo);
        node->rho /= 1 + ABS(node->memo) * node->rho * node->degree;
    } else if (node->spread == 0) { /* it has heard no value but its own */
        node->x = reading;
    }
}

static offer offer_of(const median_node *node, int place) {
    return (offer){node->x, node->duals[place], node->rho, node->spread};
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
    bool sound = theirs->spread > 0 && is_normal(theirs->spread); /* or it could never grow */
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
    take_step(node, place, mine, theirs, dual_rho, step);
    retune(node, middle, gap, step);
}

#endif

/* ---- A node ---- */

static void forget(median_node *node) {
    node->x = node->reading;
    start_tuning(node);
    for (uint16_t place = 0; place < node->degree; place++) node->duals[place] = 0;
}

/* An infinity would stay for good, whereas the ledger heals after a reboot. */
static void forget_if_overflowed(median_node *node) {
    if (!isfinite(node->x + tuning_sum(node) + median_dual_sum(node))) forget(node);
}

static int place_of(const median_node *node, uint16_t address) {
    for (uint16_t place = 0; place < node->degree; place++)
        if (node->addresses[place] == address) return (int)place;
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
#ifdef MEDIAN_FORGET_AFTER_MS
    node->met_at[node->degree] = 0;
#endif
    node->duals[node->degree++] = 0;
    return true;
}

bool median_new_reading(median_node *node, real reading) {
    if (!isfinite(reading)) return false;
    loosen(node, reading);
    node->reading = reading;
    forget_if_overflowed(node);
    return true;
}

/* Before an update. A neighbour's dual is all that keeps its reading in the answer. */
void median_forget_the_silent(median_node *node, uint32_t now_ms, uint16_t partner) {
#ifdef MEDIAN_FORGET_AFTER_MS
    for (uint16_t place = 0; place < node->degree; place++) {
        if (node->addresses[place] == partner) node->met_at[place] = now_ms;
        if (now_ms - node->met_at[place] > MEDIAN_FORGET_AFTER_MS) node->duals[place] = 0;
    }
#else
    (void)node, (void)now_ms, (void)partner;
#endif
}

real median_estimate(const median_node *node) { return node->x; }

real median_dual_sum(const median_node *node) {
    real sum = 0;
    for (uint16_t place = 0; place < node->degree; place++) sum += node->duals[place];
    return sum;
}

/* ---- Offers as bytes ---- */

typedef union {
    real number;
    real_bits bits;
} word;

/* A field that the packet does not have is not written, and reads as 0. */
static void put(uint8_t *packet, size_t field, real number) {
    if (field >= MEDIAN_OFFER_NUMBERS) return;
    uint8_t *bytes = packet + MEDIAN_HEAD_BYTES + field * sizeof(real);
    word value = {.number = number};
    for (size_t i = 0; i < sizeof(real); i++) bytes[i] = (uint8_t)(value.bits >> 8 * i);
}

static real get(const uint8_t *packet, size_t field) {
    if (field >= MEDIAN_OFFER_NUMBERS) return 0;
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
    offer mine = offer_of(node, place);
    put(out, 0, mine.x);
    put(out, 1, mine.dual);
    put(out, 2, mine.rho);
    put(out, 3, mine.spread);
    return true;
}

static bool is_acceptable(const median_node *node, uint16_t from, const uint8_t *packet) {
    for (size_t field = 0; field < MEDIAN_OFFER_NUMBERS; field++)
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
        median_forget_the_silent(node, now_ms, from);
        median_absorb(node, from, out, packet);
        return MEDIAN_PACKET_BYTES;
    }
    bool awaited = is_waiting(node, now_ms) && from == node->partner && exchange == node->exchange;
    if (awaited && (busy || packet[0] == MEDIAN_REPLY)) {
        node->waiting = false;
        if (busy) return 0;
        median_forget_the_silent(node, now_ms, from);
        median_absorb(node, from, node->request, packet);
    }
    return 0;
}
