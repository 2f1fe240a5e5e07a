/* Restores a checkpoint whose length and checksum have been put right, resumes it, takes a few steps and saves it.
 * Any status will do but an internal error, and every point asked for must be finite. */
#include "../tests/c/harness.h"

enum { HEADER = 32, LARGEST_N = 200, ROUNDS = 4, MOST_TASKS = 300, MOST_PRIMAL = 64 };

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);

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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static uint8_t saved[1 << 22];
    bgs_solver *solver = restored(data, size);
    if (!solver) return 0;
    read_results(solver);
    if (!survive(solver, bgs_resume(solver))) take_steps(solver, stored_n(data, size), ROUNDS);
    read_results(solver);
    if (!survive(solver, bgs_save(solver, saved, sizeof saved, &size)))
        survive(solver, bgs_restore(solver, saved, size));
    bgs_destroy(solver);
    return 0;
}

/* Runs the stored problem afresh and saves it, so that the corpus gains this build's transient records. */
static size_t rerun(uint8_t *data, size_t size, size_t room, int rounds) {
    double start[LARGEST_N] = {3};
    bgs_solver *solver = restored(data, size);
    if (solver && !survive(solver, bgs_start(solver, start))) {
        take_steps(solver, stored_n(data, size), rounds);
        survive(solver, bgs_save(solver, data, room, &size));
    }
    return bgs_destroy(solver), size;
}

/* Changes the body of one record and keeps the framing, which blind changes would nearly always break. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed) {
    static const double reals[] = {0, -1, 1, NAN, INFINITY, -INFINITY, 1e308, -1e308, 1e154, 1e-300, 5e-324};
    static const int64_t wholes[] = {-1, 1, 2, 3, 64, 1000, INT32_MAX, (int64_t)1 << 40, INT64_MAX, INT64_MIN};
    uint64_t state = (seed + 1ull) * 0x9E3779B97F4A7C15, length = 0, word;
#define BELOW(limit) (size_t)(uniform(&state) * (double)(limit))
    size_t body = 0, kind = BELOW(40);
    if (kind == 0) return rerun(data, size, room, (int)BELOW(40));
    for (size_t at = HEADER, seen = 0; at < size && (at += 9 + data[at]) <= size; at += word) {
        memcpy(&word, data + at - 8, 8);
        if (word > size - at) break;
        if (BELOW(++seen) == 0) body = at, length = word;
    }
    if (!body || kind == 1) return LLVMFuzzerMutate(data, size, room);
    uint8_t *end = data + body + length, *place = data + body + 8 * BELOW(length / 8);
    if (kind < 8 || length < 8) {
        word = kind % 2 && length >= 8 ? length - 8 : kind % 4 || !length ? length + 8 : 0;
        if (size + word - length > room) return size;
        memmove(data + body + word, end, size - body - length), memcpy(data + body - 8, &word, 8);
        if (word > length) memset(end, 0, 8);
        return size + word - length;
    }
    if (kind < 20) memcpy(place, reals + BELOW(sizeof reals / 8), 8);
    else if (kind < 28) memcpy(place, wholes + BELOW(sizeof wholes / 8), 8);
    else if (kind < 32) *place += kind % 2 ? 1 : -1;
    else LLVMFuzzerMutate(data + body, length, length);
    return size;
}
