/* The inner loop of pass 2. `loop.py` checks its arguments, and `kernel/loop.py` is its NumPy twin.
 *
 * With K[row, landmark] = kernel(distance) - mean[landmark], `sum_kernel` adds to `sums`
 *
 *     dense @ K                             one row for each row of `dense`, and then
 *     ((labels - offset) * weights) @ K     one for each labelling; or, if `bins` is given,
 *     weights[:, None] * K                  into the row of each point's bin.
 *
 * K is never stored: it is made for a strip of 16 landmarks and a group of 40 rows at a time.
 * The labels are zeros and ones, so the 32 subset sums of five rows hold whatever any labelling
 * wants of them, and one addition does the work of five multiplications.
 *
 * The file includes itself once for each width of vector. It needs GCC or Clang, and no library.
 */
#ifndef LANES

#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
#error "fast math would remove the rounding to integers"
#endif

enum { STRIP = 16, FIVE = 5, TABLES = 8, GROUP = FIVE * TABLES, TILE = 1024 };

typedef struct {
    int64_t rows, columns, strips, dense_rows, labellings;
    int64_t order;          /* 0 for the Gaussian kernel, or twice a Matérn kernel's ν */
    int64_t by_products;    /* then -log2 kernel = [1, point, |point|²] · landmark */
    double offset, bandwidth;
    const float *points;    /* [rows][columns + 1], with |point|² last */
    const float *landmarks; /* [strips][columns][STRIP], with two more columns for products */
    const float *mean;      /* [strips][STRIP] */
    const float *weights;   /* [rows] */
    const float *dense;     /* [dense_rows][rows] */
    const uint8_t *labels;  /* [labellings][rows] */
    const int32_t *bins;    /* [rows], rising; or NULL */
    double *sums;           /* [a row for each sum][strips][STRIP] */
    uint16_t *picks;        /* room for [a tile's groups][labellings][TABLES] */
    float *running;         /* room for [labellings][STRIP], aligned to 64 bytes */
} Task;

static inline int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }

/* For `sum_kernel`, each row goes to its place, divided by the unit and within the limit. */
void narrow_points(const double *values, int64_t rows, int64_t columns, int64_t row_step,
                   int64_t column_step, double unit, double limit, const int64_t *places, float *points) {
    for (int64_t first = 0; first < rows; first += GROUP) {
        int64_t count = least(GROUP, rows - first);
        double squares[GROUP] = {0};
        for (int64_t c = 0; c <= columns; c++) {
            float column[GROUP];
            for (int64_t i = 0; c < columns && i < count; i++) {
                double value = values[(first + i) * row_step + c * column_step] / unit;
                value = value < limit ? value : limit;
                column[i] = (float)(value > -limit ? value : -limit);
                squares[i] += (double)column[i] * column[i];
            }
            for (int64_t i = 0; i < count; i++)
                points[places[first + i] * (columns + 1) + c] = c < columns ? column[i] : (float)squares[i];
        }
    }
}

/* A bit for each of a group's labels, of which there may be fewer than GROUP. */
static inline uint64_t as_bits(const uint8_t *labels, int64_t count) {
    uint64_t bits = 0, bytes;
    if (count >= GROUP && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
        for (int i = 0; i < GROUP; i += 8) { /* the product gathers a bit of each into the top byte */
            memcpy(&bytes, labels + i, sizeof bytes);
            bits |= (bytes & 0x0101010101010101u) * 0x0102040810204080u >> 56 << i;
        }
    else
        for (int i = 0; i < least(count, GROUP); i++) bits |= (uint64_t)(labels[i] & 1u) << i;
    return bits;
}

/* For each five rows of a tile, where in the tables each labelling's subset sum will lie. */
static void pick_subsets(const Task *t, int64_t first, int64_t stop) {
    for (int64_t p = 0; p < t->labellings; p++)
        for (int64_t row = first, group = 0; row < stop; row += GROUP, group++) {
            uint64_t bits = as_bits(t->labels + p * t->rows + row, stop - row);
            uint16_t *picks = t->picks + (group * t->labellings + p) * TABLES;
            for (unsigned table = 0; table < TABLES; table++, bits >>= FIVE)
                picks[table] = (uint16_t)((32 * table + (bits & 31)) * STRIP);
        }
}

#define JOINED(name, form) name##_##form
#define NAMED(name, form) JOINED(name, form)
#define OWN(name) NAMED(name, FORM)

#define FORM portable
#define LANES 4
#define TARGET
#include "loop.c"

#if defined(__x86_64__)
#define FORM avx2
#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#include "loop.c"

#define FORM avx512
#define LANES 16
#ifdef EMULATE_AVX512 /* to test these widths on any CPU */
#define TARGET
#else
#define TARGET __attribute__((target("avx512f,fma")))
#endif
#include "loop.c"

/* How many of portable, avx2 and avx512 this CPU can run. */
int count_forms(void) {
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 1;
    return __builtin_cpu_supports("avx512f") ? 3 : 2;
}
#else
int count_forms(void) { return 1; }
#endif

#else /* ---- What follows is compiled once for each form. ---- */

#define Vector OWN(Vector)
#define Bits OWN(Bits)
#define VECTORS (STRIP / LANES)
#define EACH(v) for (int v = 0; v < VECTORS; v++)
#define UNROLLED _Pragma("GCC unroll 5")
#define ROWS(i) UNROLLED for (int i = 0; i < FIVE; i++)
#define INLINE static inline __attribute__((always_inline)) TARGET
typedef float Vector __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef uint32_t Bits __attribute__((vector_size(4 * LANES)));

/* 2^-x for x >= 0, to 2e-7. It stops at 2^-60, since subnormal numbers are slow. Five vectors take
 * each step together, as each step must wait for the one before. */
INLINE void OWN(halvings)(Vector x[FIVE]) {
    static const float series[] = {0.009671513f, 0.05550733f, 0.24022242f, 0.693147f, 1.0f};
    Vector shifted[FIVE], power[FIVE];
    ROWS(i) {
#if LANES == 8
        x[i] = __builtin_ia32_minps256(x[i], (Vector){0} + 60.0f);
#else
        Bits is_small = (Bits)(x[i] < 60.0f);
        x[i] = (Vector)(((Bits)x[i] & is_small) | (0x42700000u & ~is_small));
#endif
    }
    ROWS(i) shifted[i] = 12582912.0f - x[i]; /* its last bits are the integer nearest to -x */
    ROWS(i) x[i] = (12582912.0f - shifted[i]) - x[i]; /* the rest, from -1/2 to 1/2 */
    ROWS(i) power[i] = (Vector){0} + 0.0013264727f;
    UNROLLED for (int term = 0; term < 5; term++) ROWS(i) power[i] = series[term] + x[i] * power[i];
    ROWS(i) x[i] = (Vector)((Bits)power[i] + ((Bits)shifted[i] << 23));
}

/* From squared distances to the kernel's values, in place. */
INLINE void OWN(kernel)(Vector x[FIVE], float per_square, int64_t order) {
    if (!order) {
        ROWS(i) x[i] *= 0.72134752f * per_square;
        OWN(halvings)(x);
        return;
    }
    Vector u[FIVE];
    ROWS(i) {
        u[i] = x[i] * ((float)order * per_square);
        for (int lane = 0; lane < LANES; lane++) u[i][lane] = __builtin_sqrtf(u[i][lane]);
        x[i] = u[i] * 1.44269504f;
    }
    OWN(halvings)(x);
    ROWS(i) x[i] *= 1.0f + u[i] * (order > 1 ? 1.0f : 0.0f) + u[i] * u[i] * (order > 3 ? 1.0f / 3 : 0.0f);
}

/* K for the five rows from `row`. Past `stop` the last row stands in, with no weight. */
INLINE void OWN(five_rows)(const Task *t, int64_t strip, int64_t row, int64_t stop,
                           Vector k[FIVE][VECTORS]) {
    const int64_t columns = t->columns, parts = columns + 2 * t->by_products;
    const Vector *z = (const Vector *)(t->landmarks + strip * parts * STRIP);
    const Vector *mean = (const Vector *)(t->mean + strip * STRIP);
    const float *x[FIVE], per_square = (float)(1 / (t->bandwidth * t->bandwidth));
    Vector values[VECTORS][FIVE];
    ROWS(i) x[i] = t->points + least(row + i, stop - 1) * (columns + 1);
    if (t->by_products) {
        ROWS(i) EACH(v) values[v][i] = z[v];
        for (int64_t c = 0; c <= columns; c++)
            ROWS(i) EACH(v) values[v][i] += x[i][c] * z[(c + 1) * VECTORS + v];
        UNROLLED EACH(v) OWN(halvings)(values[v]);
    } else {
        ROWS(i) EACH(v) values[v][i] = (Vector){0};
        for (int64_t c = 0; c < columns; c++)
            ROWS(i) EACH(v) {
                Vector gap = z[c * VECTORS + v] - x[i][c];
                values[v][i] += gap * gap;
            }
        UNROLLED EACH(v) OWN(kernel)(values[v], per_square, t->order);
    }
    ROWS(i) EACH(v) k[i][v] = values[v][i] - mean[v];
}

/* Short sums are in float32, and are added up here in float64. */
INLINE void OWN(add_to_sums)(const Task *t, int64_t row, int64_t strip, const Vector *part) {
    double *sums = t->sums + (row * t->strips + strip) * STRIP;
    const float *values = (const float *)part;
    for (int i = 0; i < STRIP; i++) sums[i] += values[i];
}

INLINE void OWN(add_product)(const Task *t, int64_t sum_row, int64_t strip, const float *factors,
                             int64_t count, Vector k[GROUP][VECTORS]) {
    Vector parts[4][VECTORS] = {{{0}}}; /* four, so that the additions need not wait */
    int64_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (int j = 0; j < 4; j++) EACH(v) parts[j][v] += factors[i + j] * k[i + j][v];
    for (; i < count; i++) EACH(v) parts[0][v] += factors[i] * k[i][v];
    Vector part[VECTORS];
    EACH(v) part[v] = (parts[0][v] + parts[1][v]) + (parts[2][v] + parts[3][v]);
    OWN(add_to_sums)(t, sum_row, strip, part);
}

INLINE void OWN(add_dense)(const Task *t, int64_t strip, int64_t row, int64_t count,
                           Vector k[GROUP][VECTORS]) {
    int64_t d = 0;
    for (; d + 4 <= t->dense_rows; d += 4) { /* four rows share each load of K */
        const float *factors = t->dense + d * t->rows + row;
        Vector parts[4][VECTORS] = {{{0}}};
        for (int64_t i = 0; i < count; i++)
            for (int j = 0; j < 4; j++) EACH(v) parts[j][v] += factors[j * t->rows + i] * k[i][v];
        for (int j = 0; j < 4; j++) OWN(add_to_sums)(t, d + j, strip, parts[j]);
    }
    for (; d < t->dense_rows; d++) OWN(add_product)(t, d, strip, t->dense + d * t->rows + row, count, k);
}

INLINE void OWN(add_bins)(const Task *t, int64_t strip, int64_t row, int64_t count,
                          Vector k[GROUP][VECTORS]) {
    if (t->bins[row] == t->bins[row + count - 1]) { /* as nearly always, since the bins rise */
        OWN(add_product)(t, t->bins[row], strip, t->weights + row, count, k);
        return;
    }
    for (int64_t i = 0; i < count;) {
        int32_t bin = t->bins[row + i];
        Vector part[VECTORS] = {{0}};
        for (; i < count && t->bins[row + i] == bin; i++)
            EACH(v) part[v] += t->weights[row + i] * k[i][v];
        OWN(add_to_sums)(t, bin, strip, part);
    }
}

/* The 32 subset sums of the five rows from `row`, of which `count` exist. */
INLINE void OWN(fill_table)(const Task *t, int64_t row, int64_t count, Vector k[FIVE][VECTORS],
                            Vector table[32][VECTORS]) {
    UNROLLED EACH(v) {
        Vector term[FIVE], all = {0}, low[8];
        ROWS(i) all += term[i] = (i < count ? t->weights[row + i] : 0.0f) * k[i][v];
        /* With the offset, the sums stay near zero and round little. */
        low[0] = all * (float)-t->offset;
        for (int i = 0; i < 3; i++)
            for (int subset = 0; subset < 1 << i; subset++) low[subset + (1 << i)] = low[subset] + term[i];
        for (int subset = 0; subset < 8; subset++) {
            table[subset][v] = low[subset];
            table[subset + 8][v] = low[subset] + term[3];
            table[subset + 16][v] = low[subset] + term[4];
            table[subset + 24][v] = low[subset] + term[3] + term[4];
        }
    }
}

/* Not inlined, so that its loop, where most of the time goes, has every register. */
static __attribute__((noinline)) TARGET void OWN(add_labelled)(const Task *t, const uint16_t *picks,
                                                               const void *tables) {
    Vector *running = (Vector *)t->running;
    for (int64_t left = t->labellings; left; left--, picks += TABLES, running += VECTORS) {
        Vector sum[VECTORS];
        EACH(v) sum[v] = running[v];
        uint32_t pairs[TABLES / 2]; /* loads are what limits this loop, so take two picks in one */
        memcpy(pairs, picks, sizeof pairs);
        for (int table = 0; table < TABLES; table++) {
            uint16_t pick = (uint16_t)(pairs[table / 2] >> table % 2 * 16);
            EACH(v) sum[v] += ((const Vector *)((const float *)tables + pick))[v];
        }
        EACH(v) running[v] = sum[v];
    }
}

TARGET void OWN(sum_kernel)(const Task *task) {
    const Task own = *task, *t = &own; /* a copy, which no store can be taken to change */
    for (int64_t first = 0; first < t->rows; first += TILE) {
        int64_t stop = least(first + TILE, t->rows);
        pick_subsets(task, first, stop);
        for (int64_t strip = 0; strip < t->strips; strip++) {
            memset(t->running, 0, (size_t)t->labellings * STRIP * sizeof(float));
            const uint16_t *picks = t->picks;
            for (int64_t row = first; row < stop; row += GROUP, picks += t->labellings * TABLES) {
                int64_t count = least(GROUP, stop - row);
                Vector k[GROUP][VECTORS] __attribute__((aligned(64)));
                Vector tables[TABLES][32][VECTORS] __attribute__((aligned(64)));
                for (int i = 0; i < GROUP; i += FIVE) {
                    OWN(five_rows)(t, strip, row + i, stop, k + i);
                    if (t->labellings) OWN(fill_table)(t, row + i, count - i, k + i, tables[i / FIVE]);
                }
                OWN(add_dense)(t, strip, row, count, k);
                if (t->bins) OWN(add_bins)(t, strip, row, count, k);
                if (t->labellings) OWN(add_labelled)(t, picks, tables);
            }
            for (int64_t p = 0; p < t->labellings; p++)
                OWN(add_to_sums)(t, t->dense_rows + p, strip, (Vector *)t->running + p * VECTORS);
        }
    }
}

/* `np.exp` in place, for values from -700 to 1. Without AVX-512, NumPy takes them one by one. */
TARGET void OWN(exponentiate)(double *values, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        double shifted = values[i] * 1.4426950408889634 + 0x1.8p52, twos = shifted - 0x1.8p52;
        double rest = values[i] - twos * 0x1.62e42feep-1 - twos * 0x1.a39ef35793c76p-33; /* ln 2 */
        double series = 1;
        for (int term = 13; term; term--) series = 1 + series * (rest * (1.0 / term));
        uint64_t bits, exponent;
        memcpy(&bits, &series, sizeof bits);
        memcpy(&exponent, &shifted, sizeof exponent);
        bits += exponent << 52;
        memcpy(values + i, &bits, sizeof bits);
    }
}

#undef FORM
#undef LANES
#undef TARGET
#endif
