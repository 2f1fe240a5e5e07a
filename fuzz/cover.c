#include "reader.h"
#define bgs_reply_cut discard_cut
#include "../examples_c/set_cover.c"

bgs_status discard_cut(bgs_reply *reply, double level, size_t count, const size_t *indices, const double *entries,
                       size_t primal_count, const double *primal) {
    (void)reply, (void)level, (void)indices, (void)primal_count, (void)primal;
    for (size_t i = 0; i < count; i++) assert(entries[i] >= -1);
    return BGS_OK;
}

static void exercise(unsigned choice) {
    cover problem = read_cover("input");
    double *x = resize(NULL, problem.rows, sizeof(double));
    for (size_t i = 0; i < problem.rows; i++) x[i] = choice, assert(problem.first[i] < problem.first[i + 1]);
    subproblem(problem.rows, x, 0, 0, NULL, &problem);
}
