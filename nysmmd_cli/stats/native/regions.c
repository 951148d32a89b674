/* The deviance of every region under every labelling, of which only the strongest is kept.
 * The NumPy twin is `Relabelled.deviances` with `Contrast.strongest`; `regions.py` calls this.
 *
 * Labellings lie side by side, so each loop over them becomes a few vector instructions, and each
 * labelling goes through the very same arithmetic.
 */
#include <stdint.h>
#include <string.h>

enum { SIDE_BY_SIDE = 32 };
#define EACH(i) for (int i = 0; i < SIDE_BY_SIDE; i++)
#define INLINE static inline __attribute__((always_inline))
typedef double Counts[SIDE_BY_SIDE];
typedef float Values[SIDE_BY_SIDE];

typedef struct {
    int64_t height, width, regions;
    int64_t labellings; /* a multiple of SIDE_BY_SIDE */
    double share_y, many_rows;
    const float *counts;   /* [height][width][labellings], of Y */
    const double *shares;  /* [labellings]: Y's share of all rows */
    const int64_t *spans;  /* [regions][2][2]: half-open, along the height and along the width */
    const double *inside;  /* [regions]: the rows of both samples */
    const float *factors;  /* [regions]: from the log-likelihood ratio to the deviance */
    const float *weights;  /* [regions], or NULL */
    float *first;          /* [regions]: the deviances under the first labelling */
    float *largest;        /* [labellings] */
    float *ratios;         /* [labellings]: Σ weight·exp((deviance - largest) / 2) */
    Counts *below;         /* room for [height + 1][width + 1], zeroed */
    Values *deviances;     /* room for [regions] */
} Search;

INLINE float at_least(float x, float floor) { return x > floor ? x : floor; }

/* To 1e-7, for normal x > 0: x = 2^k·m with m near 1, and ln m = 2 artanh((m - 1) / (m + 1)). */
INLINE float logarithm(float x) {
    int32_t bits, root_of_half = 0x3f3504f3;
    memcpy(&bits, &x, sizeof bits);
    int32_t k = (bits - root_of_half) >> 23;
    bits -= k * (1 << 23);
    memcpy(&x, &bits, sizeof bits);
    float s = (x - 1) / (x + 1), q = s * s;
    return (float)k * 0.69314718f + s * (2 + q * (2.f / 3 + q * (2.f / 5 + q * (2.f / 7 + q * (2.f / 9)))));
}

/* To 4e-6, for x from -80 to 0. */
INLINE float exponential(float x) {
    int32_t k = (int32_t)(x * 1.44269504f - 0.5f), bits = (k + 127) << 23;
    float r = x - (float)k * 0.69314718f, power_of_two;
    float series = 1 + r * (1 + r * (1.f / 2 + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120)))));
    memcpy(&power_of_two, &bits, sizeof bits);
    return series * power_of_two;
}

/* Poisson's seen·ln(seen / expected) - excess, or for many rows its Gaussian limit. */
INLINE void add_log_ratio(const Search *s, const float *restrict excess, float sign, float expected,
                          float *restrict sum) {
    float inverse = 1 / at_least(expected, 1e-20f);
    if (expected >= s->many_rows)
        EACH(i) sum[i] += excess[i] * excess[i] * (inverse / 2);
    else
        EACH(i) {
            float seen = expected + sign * excess[i];
            sum[i] += seen * logarithm(at_least(seen, 1) * inverse) - sign * excess[i];
        }
}

INLINE void add_ratio(const float *restrict deviances, const float *restrict largest, float weight,
                      float *restrict sum) {
    Values half_gaps; /* the limit spares slow underflows */
    EACH(i) half_gaps[i] = at_least((deviances[i] - largest[i]) / 2, -50);
    EACH(i) sum[i] += weight * exponential(half_gaps[i]);
}

/* Y's rows before each corner of the grid. Whole numbers in doubles add up exactly. */
INLINE void add_up(const Search *s, int64_t first) {
    for (int64_t row = 0; row < s->height; row++) {
        Counts in_row = {0};
        for (int64_t column = 0; column < s->width; column++) {
            const float *counts = s->counts + (row * s->width + column) * s->labellings + first;
            const double *restrict above = s->below[row * (s->width + 1) + column + 1];
            double *restrict own = s->below[(row + 1) * (s->width + 1) + column + 1];
            EACH(i) own[i] = above[i] + (in_row[i] += counts[i]);
        }
    }
}

INLINE void search(const Search *s) {
    for (int64_t first = 0; first < s->labellings; first += SIDE_BY_SIDE) {
        add_up(s, first);
        Values largest, ratios = {0};
        EACH(i) largest[i] = -1;
        for (int64_t region = 0; region < s->regions; region++) {
            const int64_t *span = s->spans + 4 * region;
            Counts *top = s->below + span[0] * (s->width + 1), *end = s->below + span[1] * (s->width + 1);
            double inside = s->inside[region];
            Values excess, sum = {0};
            EACH(i) {
                double seen = end[span[3]][i] - end[span[2]][i] - top[span[3]][i] + top[span[2]][i];
                excess[i] = (float)(seen - s->shares[first + i] * inside);
            }
            add_log_ratio(s, excess, 1, (float)(inside * s->share_y), sum);
            add_log_ratio(s, excess, -1, (float)(inside * (1 - s->share_y)), sum);
            float factor = s->factors[region], *restrict deviances = s->deviances[region];
            EACH(i) largest[i] = at_least(deviances[i] = sum[i] * factor, largest[i]);
            if (!first) s->first[region] = deviances[0];
        }
        for (int64_t region = 0; s->weights && region < s->regions; region++)
            add_ratio(s->deviances[region], largest, s->weights[region], ratios);
        memcpy(s->largest + first, largest, sizeof largest);
        memcpy(s->ratios + first, ratios, sizeof ratios);
    }
}

void search_regions_portable(const Search *s) { search(s); }

#if defined(__x86_64__)
__attribute__((target("avx2,fma"))) void search_regions_avx2(const Search *s) { search(s); }
#endif
