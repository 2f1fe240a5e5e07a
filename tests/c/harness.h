/* What the C tests share. They print only when a check fails, so any other output is the library's fault. */
#ifndef HARNESS_H
#define HARNESS_H

#include <bgs.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_N = 12 };

/* Which method, and whether by bgs_minimize or by ask and tell. */
static const char *method = "adaptive";
static int by_callback = 1;

#define CHECK(condition)                                                                                               \
    ((condition)                                                                                                       \
         ? (void)0                                                                                                     \
         : (fprintf(stderr, "%s:%d (%s, callback %d): %s\n", __FILE__, __LINE__, method, by_callback, #condition),     \
            exit(1)))
#define SAYS(solver, words) CHECK(strstr(bgs_last_message(solver), words))
#define EACH_WAY for (int way = 0; by_callback = way % 2, method = way < 2 ? "adaptive" : "paper", way < 4; way++)

static inline double uniform(uint64_t *state) {
    *state ^= *state << 13, *state ^= *state >> 7, *state ^= *state << 17;
    return (double)(*state >> 11) / 9007199254740992.0;
}

static inline bgs_solver *create(size_t n) {
    bgs_solver *solver = bgs_create(n);
    CHECK(bgs_set_string(solver, "method", method) == BGS_OK);
    return solver;
}

/* Runs each test in each way, on a new solver of n variables. */
static inline void run_each_way(void (*tests[])(bgs_solver *), size_t count, size_t n) {
    EACH_WAY
        for (size_t k = 0; k < count; k++) {
            bgs_solver *solver = create(n);
            tests[k](solver);
            bgs_destroy(solver);
        }
}

static inline int64_t count_of(const bgs_solver *solver, const char *name) {
    int64_t value = -1;
    CHECK(bgs_result_integer(solver, name, &value) == BGS_OK);
    return value;
}

/* The n of a checkpoint: the body of the record that follows its header. */
static inline size_t stored_n(const uint8_t *checkpoint, size_t size) {
    uint64_t n = 0;
    for (size_t k = 50; size >= 50 && k-- > 42;) n = n << 8 | checkpoint[k];
    return (size_t)n;
}

/* Answers the batches of a run until it is over. */
static inline bgs_status drive(bgs_solver *solver, size_t n, bgs_value_gradient_fn objective, void *user) {
    size_t count = 0;
    bgs_status status;
    while ((status = bgs_ask(solver, &count)) == BGS_OK && count > 0) {
        double *points = calloc(count * (2 * n + 1), sizeof(double)), *g = points + count * n, *f = g + count * n;
        int32_t *codes = calloc(count, sizeof(int32_t));
        CHECK(bgs_get_tasks(solver, count, points, NULL, NULL) == BGS_OK);
        for (size_t i = 0; i < count && (i == 0 || codes[i - 1] != BGS_STOP); i++)
            codes[i] = objective(n, points + i * n, f + i, g + i * n, user);
        status = bgs_tell(solver, count, f, g, codes);
        free(points), free(codes);
        if (status != BGS_OK) break;
    }
    return status;
}

/* bgs_minimize, or the same by ask and tell. */
static inline bgs_status solve(bgs_solver *solver, size_t n, bgs_value_gradient_fn objective, void *user, double *x,
                               double *f) {
    if (by_callback) return bgs_set_objective_combined(solver, objective, user), bgs_minimize(solver, x, f);
    bgs_status status = bgs_start(solver, x);
    if (status == BGS_OK) status = drive(solver, n, objective, user);
    return status == BGS_OK ? bgs_result(solver, x, f) : status;
}

/* The sum of |x_i - i| + (x_i - i)^2 / 10, less 5. The minimum is -5, on n kinks. */
static inline int32_t bowl(size_t n, const double *x, double *f, double *g, void *user) {
    (void)user;
    *f = -5;
    for (size_t i = 0; i < n; i++) {
        double away = x[i] - (double)i;
        CHECK(isfinite(away));
        *f += fabs(away) + away * away / 10, g[i] = (away < 0 ? -1 : 1) + away / 5;
    }
    return BGS_CONTINUE;
}

static inline double bowl_at(size_t n, const double *x) {
    double f, g[MOST_N];
    return bowl(n, x, &f, g, NULL), f;
}

#endif
