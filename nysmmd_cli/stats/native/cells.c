/* Find the cells of the scan's rows, and count them. `cells.py` holds the NumPy twins. */
#include <math.h>
#include <stdint.h>

enum { BUCKETS = 4096 };

/* It never falls as the value rises, so an edge in another bucket needs no comparing. */
static inline int32_t bucket_of(double value, double low, double scale) {
    double place = (value - low) * scale;
    place = place > 0 ? place : 0;
    return (int32_t)(place < BUCKETS - 1 ? place : BUCKETS - 1);
}

/* `np.searchsorted(edges, values, "right")`. Even buckets span all edges but the tails', and most
 * hold one edge or none. The edges are followed by a NaN, which no value reaches. */
static void find_in_column(const double *edges, int64_t count, const double *values, int64_t step,
                           int64_t rows, uint16_t *cells) {
    double low = edges[count / 16], scale = BUCKETS / (edges[count - count / 16 - (count > 0)] - low);
    if (!(isfinite(scale) && scale > 0)) low = 0, scale = 1;
    uint16_t edges_before[BUCKETS + 1];
    for (int32_t edge = 0, bucket = 0; edge <= count; edge++) {
        int32_t own = edge < count ? bucket_of(edges[edge], low, scale) : BUCKETS;
        while (bucket <= own) edges_before[bucket++] = (uint16_t)edge;
    }
    for (int64_t row = 0; row < rows; row++) cells[row] = (uint16_t)bucket_of(values[row * step], low, scale);
    for (int64_t row = 0; row < rows; row++) {
        double value = values[row * step];
        int64_t at = edges_before[cells[row]], left = edges_before[cells[row] + 1] - at;
        for (; left > 1; left -= left / 2) at += -(edges[at + left / 2] <= value) & left / 2;
        cells[row] = (uint16_t)(at + (edges[at] <= value));
    }
}

/* Column c has the edges from starts[c] on, and `cells` is [columns][rows]. */
void find_cells(const double *edges, const int64_t *starts, const double *values, int64_t rows,
                int64_t columns, int64_t row_step, int64_t column_step, uint16_t *cells) {
    for (int64_t c = 0; c < columns; c++)
        find_in_column(edges + starts[c], starts[c + 1] - starts[c] - 1, values + c * column_step,
                       row_step, rows, cells + c * rows);
}

typedef struct {
    int64_t start;         /* among all cells */
    int64_t across, along; /* two of the axes; a histogram has the same one twice, and no side */
    int64_t side;
} Grid;

/* Add each row into each grid. The rows of bin b are those from ends[b] to ends[b + 1], so one
 * bin's counters stay in the cache. With `weights` the counts are doubles, and else uint32. */
void count_cells(const uint16_t *axes, int64_t rows, const int64_t *ends, int64_t bins,
                 const Grid *grids, int64_t grid_count, const double *weights, void *counts,
                 int64_t width) {
    for (int64_t bin = 0; bin < bins; bin++)
        for (const Grid *grid = grids; grid < grids + grid_count; grid++) {
            const uint16_t *across = axes + grid->across * rows, *along = axes + grid->along * rows;
            int64_t start = bin * width + grid->start, side = grid->side, stop = ends[bin + 1];
            if (weights)
                for (int64_t row = ends[bin]; row < stop; row++)
                    ((double *)counts + start)[across[row] * side + along[row]] += weights[row];
            else
#pragma GCC unroll 4
                for (int64_t row = ends[bin]; row < stop; row++)
                    ((uint32_t *)counts + start)[across[row] * side + along[row]]++;
        }
}
