/* Seeded random sequences of calls, with arguments good and bad. No call may crash or report an internal
 * error, every error has a message, and afterwards the solver still solves. Usage: random_calls SEQUENCES */
#include "harness.h"

enum { N = 3, TASKS = 4096 };
static uint64_t state;
static size_t below(size_t count) { return (size_t)(uniform(&state) * (double)count); }

static double number(void) {
    static const double odd[] = {0, 1, -1, 2, 1e-300, 1e300, -1e300, 1e150, 1e-12, 1e12, INFINITY, -INFINITY, NAN};
    return below(12) ? 8 * uniform(&state) - 4 : odd[below(sizeof odd / sizeof *odd)];
}

static double *numbers(double *out, size_t count) {
    for (size_t i = 0; i < count; i++) out[i] = number();
    return below(15) ? out : NULL;
}

static int32_t erratic(size_t n, const double *x, double *f, double *g, void *user) {
    bowl(n, x, f, g, user);
    if (!below(20)) *f = number();
    if (!below(20)) numbers(g, n);
    return below(60) ? 0 : (int32_t)below(5);
}

static int32_t erratic_oracle(size_t n, const double *x, size_t component, int32_t needs, bgs_reply *reply,
                              void *user) {
    double f, g[N], primal[1] = {1};
    int32_t code = erratic(n, x, &f, g, NULL);
    (void)component, (void)needs;
    if (!below(25)) return bgs_reply_feasibility_cut(reply, fabs(number()), n, NULL, g, *(size_t *)user, primal), code;
    for (size_t cuts = 1 + below(2); cuts--;)
        bgs_reply_cut(reply, f - (double)cuts, n, NULL, g, *(size_t *)user, primal);
    if (!below(5)) bgs_reply_value(reply, f + uniform(&state));
    return code;
}

static bgs_status set_an_option(bgs_solver *solver) {
    static const char *words[] = {"paper", "adaptive", "forward", "central",     "oracle",
                                  "dense", "diagonal", "cuts",    "metric",      "positive",
                                  "none",  "limited",  "sparse",  "incremental", "maximize"};
    char name[512];
    size_t index = below(bgs_option_count());
    bgs_option_text(index, "name", name, sizeof name);
    if (!strcmp(name, "log_level") || !strcmp(name, "max_evaluations") || !strcmp(name, "threads")) return BGS_OK;
    for (int tries = 0; tries < 8 && bgs_option_type(index) == BGS_TYPE_CHOICE; tries++)
        if (!bgs_set_string(solver, name, words[below(sizeof words / sizeof *words)])) return BGS_OK;
    return bgs_set_real(solver, name,
                        bgs_option_type(index) == BGS_TYPE_INTEGER ? (double)below(9) : fabs(number()) / 4);
}

static bgs_status any_call(bgs_solver *solver) {
    static const char *results[] = {"x",
                                    "f",
                                    "centre",
                                    "primal",
                                    "aggregate_gradient",
                                    "lower_bound",
                                    "bound_multipliers",
                                    "constraint_multipliers",
                                    "cuts",
                                    "?"};
    static double f[TASKS], g[TASKS * N];
    static uint8_t saved[1 << 20];
    static size_t count, size, primal_sizes[3];
    double a[N], b[N] = {0}, c[N];
    size_t starts[3] = {0, below(3), 2 + below(2)}, columns[N] = {below(N), below(N), below(N + 1)};
    switch (below(25)) {
    case 20: return below(2) ? bgs_set_linear(solver, numbers(a, N)) : bgs_set_nonlinear_constraints(solver, below(3));
    case 21: return bgs_tell_feasibility_cut(solver, below(3), number(), N, NULL, numbers(a, N), below(2), b);
    case 22: return bgs_take_task(solver, &count);
    case 23:
        return bgs_tell_cut(solver, count, number(), N, NULL, numbers(a, N), 0, NULL),
               bgs_finish_task(solver, count, 0);
    case 24: return bgs_release_task(solver, count);
    case 0:
    case 1:
    case 2: return set_an_option(solver);
    case 3: return bgs_set_bounds(solver, below(2) ? numbers(a, N) : NULL, below(2) ? numbers(b, N) : NULL);
    case 4:
        return bgs_set_constraints(solver, below(3), starts, columns, numbers(a, N), below(2) ? numbers(b, N) : NULL,
                                   numbers(c, N));
    case 5:
        return primal_sizes[0] = primal_sizes[1] = primal_sizes[2] = !below(3),
               bgs_set_components(solver, below(4), primal_sizes);
    case 6:
        return below(2) ? bgs_set_objective_combined(solver, erratic, NULL)
                        : bgs_set_oracle(solver, erratic_oracle, primal_sizes);
    case 7:
    case 8: return bgs_minimize(solver, numbers(a, N), b);
    case 9: return bgs_start(solver, numbers(a, N));
    case 10:
    case 11: return bgs_ask(solver, &count);
    case 12:
    case 13: return count %= TASKS, bgs_tell(solver, count, numbers(f, count), numbers(g, count * N), NULL);
    case 14:
        return bgs_tell_cut(solver, below(3), number(), below(N + 1), below(2) ? columns : NULL, numbers(a, N),
                            below(2), numbers(b, N));
    case 15: return below(3) ? bgs_resume(solver) : bgs_stop(solver);
    case 16: return below(4) ? bgs_run(solver, a, b) : bgs_check_gradient(solver, numbers(a, N), NULL);
    case 17: return bgs_result_vector(solver, results[below(sizeof results / sizeof *results)], below(N + 1), a);
    case 18: return bgs_save(solver, saved, sizeof saved, &size);
    default: {
        bgs_status status = bgs_restore(solver, saved, size);
        if (status != BGS_OK && size > 0) fprintf(stderr, "%s\n", bgs_last_message(solver));
        CHECK(status == BGS_OK || size == 0);
        return status;
    }
    }
}

int main(int argc, char **argv) {
    int sequences = argc > 1 ? atoi(argv[1]) : 3000, ended = 0;
    for (int sequence = 1; sequence <= sequences; sequence++) {
        bgs_solver *solver = bgs_create(N), *fresh = bgs_create(N);
        uint8_t defaults[4096];
        size_t size;
        double x[N] = {5, 5, 5}, f;
        state = 0x9E3779B97F4A7C15u * (uint64_t)sequence;
        bgs_set_integer(solver, "max_evaluations", 150);
        for (int call = 0; call < 110; call++) {
            bgs_status status = any_call(solver);
            if (status == BGS_ERROR_INTERNAL) fprintf(stderr, "sequence %d: %s\n", sequence, bgs_last_message(solver));
            CHECK(status > BGS_ERROR_INTERNAL && status < BGS_RUNNING && (status >= 0 || *bgs_last_message(solver)));
            ended += status > 0;
        }
        CHECK(!bgs_save(fresh, defaults, sizeof defaults, &size) && !bgs_restore(solver, defaults, size));
        CHECK(solve(solver, N, bowl, NULL, x, &f) == BGS_OK && f < -4.9999);
        bgs_destroy(solver), bgs_destroy(fresh);
    }
    CHECK(ended > sequences);
    return 0;
}
