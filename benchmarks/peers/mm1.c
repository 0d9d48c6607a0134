/* M/M/1 and nothing else, as a limit for the native engine: the same events and statistics,
   with two time slots for an event list, a fixed ring for the line, and no guards. */
#include <math.h>
#include <stdint.h>

enum { RING = 1 << 16 };

typedef struct { uint64_t a, b, c, counter; } Stream;

static inline double exponential(Stream *s, double mean) {
    uint64_t bits = s->a + s->b + s->counter++;
    s->a = s->b ^ (s->b >> 11);
    s->b = s->c + (s->c << 3);
    s->c = ((s->c << 24) | (s->c >> 40)) + bits;
    return -mean * log(((int64_t)(bits >> 12) + 0.5) * 0x1p-52);
}

/* results: mean delay, mean queue length, utilization */
void mm1(int64_t customers, uint64_t seed, double *results) {
    static double line[RING];
    Stream gaps = {1, seed, 1, 1}, services = {2, seed, 1, 1};
    for (int i = 0; i < 32; i++) exponential(&gaps, 1), exponential(&services, 1);
    double now = 0, arrival = exponential(&gaps, 1), departure = INFINITY;
    double delays = 0, queue_area = 0, busy_area = 0;
    int64_t delayed = 0, head = 0, tail = 0, busy = 0;
    while (delayed < customers) {
        double next = arrival <= departure ? arrival : departure;
        queue_area += (tail - head) * (next - now);
        busy_area += busy * (next - now);
        now = next;
        if (arrival <= departure) {
            arrival = now + exponential(&gaps, 1);
            if (busy) {
                line[tail++ % RING] = now;
            } else {
                busy = 1, delayed++;
                departure = now + exponential(&services, 0.9);
            }
        } else if (head < tail) {
            delays += now - line[head++ % RING], delayed++;
            departure = now + exponential(&services, 0.9);
        } else {
            busy = 0, departure = INFINITY;
        }
    }
    results[0] = delays / delayed, results[1] = queue_area / now, results[2] = busy_area / now;
}
