/* Runs median.c for longer than the simulator could: a tick a second, readings that swing by 3 in
 * ten minutes, and a tenth of the packets lost.
 *
 *     long_life SEED SECONDS < edges
 *
 * From that age on, it lets a tenth of the nodes reboot in many copies of the network, and prints
 * the mean error a minute later. It also prints the largest entry that any ledger then holds.
 */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "median.h"

enum { MOST_NODES = 128, COPIES = 40 };

typedef struct {
    median_node nodes[MOST_NODES];
    uint32_t second;
} network;

static int size, degrees[MOST_NODES];
static uint16_t neighbours[MOST_NODES][MEDIAN_MAX_NEIGHBOURS];
static double firsts[MOST_NODES]; /* the first readings */
static uint64_t state;

static double draw(void) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (double)(state >> 11) / 9007199254740992.0;
}

static int pick(int count) { return (int)(draw() * count); }

static float reading(const network *net, int node) {
    return (float)(firsts[node] + 3 * sin(net->second / 5 * 5 * 6.283185307179586 / 600));
}

static void boot(network *net, int node) {
    median_start(&net->nodes[node], reading(net, node));
    for (int k = 0; k < degrees[node]; k++)
        median_add_neighbour(&net->nodes[node], neighbours[node][k]);
}

static void tick(network *net, uint32_t now_ms) {
    uint8_t request[MEDIAN_PACKET_BYTES], reply[MEDIAN_PACKET_BYTES], nothing[MEDIAN_PACKET_BYTES];
    uint16_t one = (uint16_t)pick(size), other = neighbours[one][pick(degrees[one])];
    size_t length = median_request(&net->nodes[one], now_ms, other, request);
    if (!length || draw() < 0.1) return;
    length = median_receive(&net->nodes[other], now_ms, one, request, length, reply);
    if (draw() >= 0.1) median_receive(&net->nodes[one], now_ms, other, reply, length, nothing);
}

static void run(network *net, long seconds) {
    while (seconds--) {
        for (int k = 0; k < size; k++) tick(net, net->second * 1000 + (uint32_t)(k * 1000 / size));
        if (++net->second % 5) continue;
        for (int node = 0; node < size; node++)
            median_new_reading(&net->nodes[node], reading(net, node));
    }
}

static int by_value(const void *a, const void *b) { return *(float *)a < *(float *)b ? -1 : 1; }

static double mean_error(const network *net) {
    float sorted[MOST_NODES];
    double sum = 0;
    for (int node = 0; node < size; node++) sorted[node] = reading(net, node);
    qsort(sorted, (size_t)size, sizeof(float), by_value);
    for (int node = 0; node < size; node++) {
        double x = median_estimate(&net->nodes[node]);
        sum += fmax(0, fmax(sorted[(size - 1) / 2] - x, x - sorted[size / 2]));
    }
    return sum / size;
}

int main(int count, char **arguments) {
    static network net, copy;
    double error = 0, largest = 0;
    if (count != 3) return 2;
    state = strtoull(arguments[1], NULL, 10);
    for (int one, other; scanf("%d %d", &one, &other) == 2;) {
        neighbours[one][degrees[one]++] = (uint16_t)other;
        neighbours[other][degrees[other]++] = (uint16_t)one;
        size = (int)fmax(size, fmax(one, other) + 1);
    }
    for (int node = 0; node < size; node++) {
        firsts[node] = 21 + 2 * sqrt(-2 * log(1 - draw())) * cos(6.283185307179586 * draw());
        boot(&net, node);
    }
    run(&net, atol(arguments[2]));
    for (int k = 0; k < COPIES; k++) {
        run(&net, 600 / COPIES);
        copy = net;
        for (int rebooted = 0; rebooted < (size + 9) / 10; rebooted++) boot(&copy, pick(size));
        run(&copy, 60);
        error += mean_error(&copy) / COPIES;
    }
    for (int node = 0; node < size; node++)
        for (int k = 0; k < degrees[node]; k++)
            largest = fmax(largest, fabs(net.nodes[node].duals[k]));
    printf("%g %g\n", error, largest);
    return 0;
}
