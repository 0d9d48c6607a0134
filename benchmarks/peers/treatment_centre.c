/* The treatment centre and nothing else, with the same measures: a time slot for each server in
   place of an event list, a fixed ring for each line, one random stream, and no guards. */
#include <math.h>
#include <stdint.h>

enum { TRIAGE, STABILISATION, TRAUMA_CUBICLE, REGISTRATION, EXAMINATION, MINOR_CUBICLE, STATIONS };
enum { ARRIVAL = 9, SLOTS, RING = 1024 };

static const int FIRST_SLOT[STATIONS + 1] = {0, 1, 3, 4, 5, 8, 9};
static const int STATION_OF[ARRIVAL] = {0, 1, 1, 2, 3, 4, 4, 4, 5};
static const double HOURLY[18] = {
    2.36667, 2.8, 8.83333, 10.43333, 14.8, 26.26667, 31.4, 18.06667, 16.46667,
    12.03333, 11.6, 28.86667, 18.03333, 11.5, 5.3, 4.06667, 2.2, 2.1};

typedef struct { double created, arrived; } Patient;
typedef struct { Patient line[RING]; unsigned head, tail, started; double waits; } Station;

static struct { uint64_t a, b, c, counter; } stream;
static Station stations[STATIONS];
static double now, due[SLOTS], created[SLOTS];

static inline double uniform(void) {
    uint64_t bits = stream.a + stream.b + stream.counter++;
    stream.a = stream.b ^ (stream.b >> 11);
    stream.b = stream.c + (stream.c << 3);
    stream.c = ((stream.c << 24) | (stream.c >> 40)) + bits;
    return ((int64_t)(bits >> 12) + 0.5) * 0x1p-52;
}

static inline double exponential(double mean) { return -mean * log(uniform()); }

/* The polar method, which gives two at a time. */
static double normal(void) {
    static double spare;
    static int has_spare;
    if (!(has_spare ^= 1)) return spare;
    double x, y, r;
    do x = 2 * uniform() - 1, y = 2 * uniform() - 1, r = x * x + y * y; while (r >= 1);
    r = sqrt(-2 * log(r) / r);
    spare = y * r;
    return x * r;
}

/* Inlined, so that all but the draw is worked out by the compiler. */
static inline double lognormal(double mean, double variance) {
    double log_variance = log1p(variance / (mean * mean));
    return mean * exp(sqrt(log_variance) * normal() - log_variance / 2);
}

static inline double service(int station) {
    switch (station) {
    case TRIAGE: return exponential(3);
    case STABILISATION: return exponential(90);
    case TRAUMA_CUBICLE: return lognormal(30, 4);
    case REGISTRATION: return lognormal(5, 2);
    case EXAMINATION: return fmax(0.5, 16 + sqrt(3) * normal());
    default: return lognormal(13.3, 2);
    }
}

static inline void start(int station, int slot, Patient patient) {
    stations[station].started++;
    stations[station].waits += now - patient.arrived;
    created[slot] = patient.created;
    due[slot] = now + service(station);
}

static inline void arrive(int station, double entered) {
    Patient patient = {entered, now};
    for (int slot = FIRST_SLOT[station]; slot < FIRST_SLOT[station + 1]; slot++)
        if (due[slot] == INFINITY) {
            start(station, slot, patient);
            return;
        }
    stations[station].line[stations[station].tail++ % RING] = patient;
}

/* Adds the day's triage wait, registration wait, time in system and number completed to sums. */
static void day(double *sums) {
    double stays = 0;
    int completed = 0;
    for (Station *s = stations; s < stations + STATIONS; s++)
        s->head = s->tail = s->started = 0, s->waits = 0;
    for (int slot = 0; slot < ARRIVAL; slot++) due[slot] = INFINITY;
    due[ARRIVAL] = exponential(60 / HOURLY[0]);
    for (;;) {
        int slot = 0;
        now = due[0];
        for (int other = 1; other < SLOTS; other++)
            if (due[other] < now) now = due[other], slot = other;
        if (now >= 1140) break;
        if (slot == ARRIVAL) {
            due[ARRIVAL] = now + exponential(60 / HOURLY[(int)(now / 60) % 18]);
            arrive(TRIAGE, now);
            continue;
        }
        int station = STATION_OF[slot];
        Station *s = &stations[station];
        double entered = created[slot];
        if (s->head < s->tail) start(station, slot, s->line[s->head++ % RING]);
        else due[slot] = INFINITY;
        if (station == TRIAGE) arrive(uniform() < 0.12 ? STABILISATION : REGISTRATION, entered);
        else if (station == STABILISATION) arrive(TRAUMA_CUBICLE, entered);
        else if (station == REGISTRATION) arrive(EXAMINATION, entered);
        else if (station == EXAMINATION && uniform() < 0.6) arrive(MINOR_CUBICLE, entered);
        else stays += now - entered, completed++;
    }
    sums[0] += stations[TRIAGE].waits / stations[TRIAGE].started;
    sums[1] += stations[REGISTRATION].waits / stations[REGISTRATION].started;
    sums[2] += stays / completed;
    sums[3] += completed;
}

/* results: the means over the days of the four measures */
void treatment_centre(int64_t days, uint64_t seed, double *results) {
    stream.a = 1, stream.b = seed, stream.c = 1, stream.counter = 1;
    for (int i = 0; i < 32; i++) uniform();
    for (int i = 0; i < 4; i++) results[i] = 0;
    for (int64_t i = 0; i < days; i++) day(results);
    for (int i = 0; i < 4; i++) results[i] /= days;
}
