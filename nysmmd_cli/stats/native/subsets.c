/* Uniformly random subsets of given sizes. `subsets.py` holds the NumPy twin, which takes the very
 * same numbers from the generator, and so gives the same subsets. */
#include <stdint.h>

typedef struct { /* NumPy's `bitgen_t` */
    void *state;
    uint64_t (*next_uint64)(void *state);
    uint32_t (*next_uint32)(void *state);
    double (*next_double)(void *state);
    uint64_t (*next_raw)(void *state);
} Generator;

static void fill_with_bytes(const Generator *rng, uint8_t *bytes, int64_t count) {
    for (; count >= 8; count -= 8, bytes += 8) {
        uint64_t word = rng->next_raw(rng->state);
        for (int i = 0; i < 8; i++) bytes[i] = (uint8_t)(word >> 8 * i);
    }
    for (uint64_t word = count ? rng->next_raw(rng->state) : 0; count--; word >>= 8) *bytes++ = (uint8_t)word;
}

/* Lemire's method: the top of a product, drawn again in the few cases that would bias it. */
static inline uint32_t place_below(const Generator *rng, uint32_t width) {
    uint64_t product;
    do product = width > 1 ? (uint64_t)rng->next_uint32(rng->state) * width : 0;
    while ((uint32_t)product < width && (uint32_t)product < -width % width);
    return (uint32_t)(product >> 32);
}

static int64_t mark_below(uint8_t threshold, uint8_t *bytes, int64_t width) {
    int64_t marked = 0;
    for (int64_t first = 0; first < width; first += 224) {
        uint8_t in_run = 0; /* a run is short enough to count in a byte, which is quickest */
        for (int64_t i = first, stop = first + 224 < width ? first + 224 : width; i < stop; i++)
            in_run += bytes[i] = bytes[i] < threshold;
        marked += in_run;
    }
    return marked;
}

/* `marks` is [subsets][width], and `surplus` is room for [subsets]. */
void draw_subsets(const Generator *rng, const int64_t *wanted, const uint8_t *thresholds,
                  const uint8_t *only_adds, int64_t subsets, int64_t width, uint8_t *marks,
                  int64_t *surplus) {
    fill_with_bytes(rng, marks, subsets * width);
    for (int64_t s = 0; s < subsets; s++) {
        surplus[s] = mark_below(thresholds[s], marks + s * width, width) - wanted[s];
        if (only_adds[s] && surplus[s] > 0) surplus[s] = mark_below(0, marks + s * width, width) - wanted[s];
    }
    for (int64_t unfinished = 1; unfinished;) {
        unfinished = 0;
        for (int64_t s = 0; s < subsets; s++) {
            uint8_t *own = marks + s * width, is_adding = surplus[s] < 0;
            int64_t owed = is_adding ? -surplus[s] : surplus[s];
            for (int64_t draws = owed; draws; draws--) {
                uint32_t place = place_below(rng, (uint32_t)width);
                owed -= own[place] != is_adding;
                own[place] = is_adding;
            }
            surplus[s] = is_adding ? -owed : owed;
            unfinished += owed;
        }
    }
}
