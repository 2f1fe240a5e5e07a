/* Restores a checkpoint whose length and checksum have been put right, resumes it, takes a few steps and saves it.
 * Any status will do but an internal error, and every point asked for must be finite. */
#ifndef FORGERY_H
#define FORGERY_H

#include "harness.h"

enum { HEADER = 32, LARGEST_N = 200, ROUNDS = 4, MOST_TASKS = 300, MOST_PRIMAL = 64 };

static void seal(uint8_t *bytes, size_t size) {
    static uint64_t table[256];
    for (uint64_t k = table[255] ? 256 : 0; k < 256; k++) {
        table[k] = k;
        for (int bit = 0; bit < 8; bit++) table[k] = table[k] >> 1 ^ (table[k] & 1) * 0xC96C5795D7870F42;
    }
    uint64_t crc = ~(uint64_t)0;
    for (size_t k = HEADER; k < size; k++) crc = table[(uint8_t)crc ^ bytes[k]] ^ crc >> 8;
    memcpy(bytes + 16, (uint64_t[]){size - HEADER, ~crc}, 16);
}

static bgs_status survive(const bgs_solver *solver, bgs_status status) {
    if (status == BGS_ERROR_INTERNAL) fprintf(stderr, "%s\n", bgs_last_message(solver)), abort();
    return status;
}

/* Answers a few batches with bowl, for every component. The length of a primal vector is found by trying. */
static void take_steps(bgs_solver *solver, size_t n, int rounds) {
    static const double primal[MOST_PRIMAL];
    double x[LARGEST_N], g[LARGEST_N], f;
    char sense[16];
    CHECK(!bgs_get_string(solver, "sense", sense, sizeof sense));
    for (size_t count; rounds-- && !survive(solver, bgs_ask(solver, &count)) && count && count <= MOST_TASKS;) {
        for (size_t task = 0; task < count; task++) {
            CHECK(!bgs_get_task(solver, task, x, NULL, NULL));
            bowl(n, x, &f, g, NULL);
            for (size_t i = 0; i <= n && !strcmp(sense, "maximize"); i++) *(i < n ? g + i : &f) *= -1;
            for (size_t length = 0; length < MOST_PRIMAL; length++)
                if (!survive(solver, bgs_tell_cut(solver, task, f, n, NULL, g, length, primal))) break;
        }
        if (survive(solver, bgs_tell(solver, count, NULL, NULL, NULL))) break;
    }
}

static void read_results(const bgs_solver *solver) {
    static double values[1 << 16];
    const char *names[] = {
        "x",           "centre",        "aggregate_gradient", "bound_multipliers",      "primal",
        "lower_bound", "estimated_gap", "aggregate_error",    "constraint_multipliers", "nonlinear_multipliers"};
    for (size_t k = 0, count; k < sizeof names / sizeof *names; k++)
        if (!survive(solver, bgs_result_size(solver, names[k], &count)) && count <= sizeof values / sizeof *values)
            survive(solver, bgs_result_vector(solver, names[k], count, values));
}

/* The solver that these bytes hold once they are sealed, without limits on its run. NULL if they are refused. */
static bgs_solver *restored(const uint8_t *data, size_t size) {
    size_t n = stored_n(data, size);
    if (n == 0 || n > LARGEST_N) return NULL;
    uint8_t *bytes = memcpy(malloc(size), data, size);
    bgs_solver *solver = bgs_create(n);
    seal(bytes, size);
    bgs_status status = survive(solver, bgs_restore(solver, bytes, size));
    free(bytes);
    if (status != BGS_OK) return bgs_destroy(solver), NULL;
    CHECK(!bgs_set_real(solver, "max_evaluations", INFINITY) && !bgs_set_real(solver, "max_iterations", INFINITY));
    return solver;
}

static void go_on_from(const uint8_t *data, size_t size) {
    static uint8_t saved[1 << 22];
    bgs_solver *solver = restored(data, size);
    if (!solver) return;
    read_results(solver);
    if (!survive(solver, bgs_resume(solver))) take_steps(solver, stored_n(data, size), ROUNDS);
    read_results(solver);
    if (!survive(solver, bgs_save(solver, saved, sizeof saved, &size)))
        survive(solver, bgs_restore(solver, saved, size));
    bgs_destroy(solver);
}

#endif
