/* Whiten the scan's rows, and add up their moments in each bin, a tile of rows at a time.
 * `moments.py` calls this, and `scan/moments.py` holds the NumPy twin. */
#include <stdint.h>
#include <string.h>

enum { MOST_COLUMNS = 40, VECTORS = 8, TILE = 4 * VECTORS };
#define EACH(v) _Pragma("GCC unroll 8") for (int v = 0; v < VECTORS; v++)
#define INLINE static inline __attribute__((always_inline))
typedef double Vector __attribute__((vector_size(32), aligned(8), may_alias));
typedef union {
    double rows[TILE];
    Vector vectors[VECTORS];
} __attribute__((aligned(64))) Tile; /* of one column */

typedef struct {
    int64_t axes;
    const double *centre; /* [columns] */
    const double *turn;   /* [axes][columns] */
} Whitening;

typedef struct {
    int64_t rows, columns, bins, components, most_cells;
    double farthest;
    Whitening of_values, of_scores;
    const double *values;    /* [columns][rows] */
    const uint16_t *cells;   /* [columns][rows] */
    const double *scores;    /* [columns][most_cells] */
    const double *upright;   /* [columns][axes of the scores] */
    const int64_t *chosen;   /* [components], among the axes of the values */
    const int64_t *ends;     /* [bins + 1] */
    const double *shares;    /* [rows], or NULL */
    double *derived;         /* [components + 2][rows]: and then the two squared radii */
    double *means;           /* [bins][axes of the values + axes of the scores] */
    double *products;        /* [bins][upper triangle] */
} Pass;

INLINE void multiply(const double *matrix, int64_t height, int64_t width, const Tile *in, Tile *out) {
    for (int64_t o = 0; o < height; o++) {
        Vector sum[VECTORS] = {{0}};
        for (int64_t c = 0; c < width; c++) EACH(v) sum[v] += matrix[o * width + c] * in[c].vectors[v];
        EACH(v) out[o].vectors[v] = sum[v];
    }
}

INLINE double dot(const Tile *a, const Tile *b) {
    Vector parts[2] = {{0}};
    EACH(v) parts[v % 2] += a->vectors[v] * b->vectors[v];
    parts[0] += parts[1];
    return (parts[0][0] + parts[0][2]) + (parts[0][1] + parts[0][3]);
}

/* Adds to the `means`, and gives the squared radius. */
INLINE void whiten(const Pass *p, const Whitening *w, Tile *table, const Tile *shares, Tile *white,
                   double *means, Tile *radius) {
    for (int64_t c = 0; c < p->columns; c++) EACH(v) table[c].vectors[v] -= w->centre[c];
    multiply(w->turn, w->axes, p->columns, table, white);
    *radius = (Tile){{0}};
    for (int64_t axis = 0; axis < w->axes; axis++) {
        const double farthest = p->farthest;
        for (int i = 0; i < TILE; i++) {
            double own = white[axis].rows[i] < farthest ? white[axis].rows[i] : farthest;
            white[axis].rows[i] = own > -farthest ? own : -farthest;
        }
        EACH(v) radius->vectors[v] += white[axis].vectors[v] * white[axis].vectors[v];
        means[axis] += dot(white + axis, shares);
    }
}

INLINE void keep(const Pass *p, int64_t derived, int64_t first, int64_t count, const Tile *tile) {
    for (int64_t i = 0; i < count; i++) p->derived[derived * p->rows + first + i] = tile->rows[i];
}

/* The rows past `count` have no share, and need only be finite. */
INLINE void add_tile(const Pass *p, int64_t bin, int64_t first, int64_t count) {
    Tile table[MOST_COLUMNS], white[MOST_COLUMNS], shares = {{0}}, radius;
    double *means = p->means + bin * (p->of_values.axes + p->of_scores.axes);
    for (int64_t i = 0; i < count; i++) shares.rows[i] = p->shares ? p->shares[first + i] : 1;
    if (count < TILE) memset(table, 0, (size_t)p->columns * sizeof(Tile));

    for (int64_t c = 0; c < p->columns; c++)
        for (int64_t i = 0; i < count; i++) table[c].rows[i] = p->values[c * p->rows + first + i];
    whiten(p, &p->of_values, table, &shares, white, means, &radius);
    for (int64_t d = 0; d < p->components; d++) keep(p, d, first, count, white + p->chosen[d]);
    keep(p, p->components, first, count, &radius);

    for (int64_t c = 0; c < p->columns; c++)
        for (int64_t i = 0; i < count; i++)
            table[c].rows[i] = p->scores[c * p->most_cells + p->cells[c * p->rows + first + i]];
    whiten(p, &p->of_scores, table, &shares, white, means + p->of_values.axes, &radius);
    keep(p, p->components + 1, first, count, &radius);

    multiply(p->upright, p->columns, p->of_scores.axes, white, table);
    double *products = p->products + bin * (p->columns * (p->columns + 1) / 2);
    for (int64_t a = 0; a < p->columns; a++) {
        Tile weighted;
        EACH(v) weighted.vectors[v] = table[a].vectors[v] * shares.vectors[v];
        for (int64_t b = a; b < p->columns; b++) *products++ += dot(&weighted, table + b);
    }
}

INLINE void add_moments(const Pass *pass) {
    const Pass own = *pass, *p = &own; /* a copy, which no store can be taken to change */
    for (int64_t bin = 0; bin < p->bins; bin++)
        for (int64_t row = p->ends[bin], left; (left = p->ends[bin + 1] - row) > 0; row += TILE)
            if (left >= TILE) add_tile(p, bin, row, TILE); /* with loops of a known length */
            else add_tile(p, bin, row, left);
}

void add_moments_portable(const Pass *p) { add_moments(p); }

#if defined(__x86_64__)
__attribute__((target("avx2,fma"))) void add_moments_avx2(const Pass *p) { add_moments(p); }
#endif
