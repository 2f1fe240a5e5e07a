/* Oracles that fail, lie or misbehave. */
#include "harness.h"

/* bowl, with one kind of fault on one call, or on a share of the calls. */
typedef struct {
    enum {
        NONE,
        NAN_F,
        INFINITE_F,
        MINUS_INFINITE_F,
        NAN_G,
        INFINITE_G,
        UNDEFINED,
        STOP,
        CODE_9999,
        NO_F,
        NO_G,
        SCRIBBLE
    } fault;
    int on_call, calls;
    double share, best;
    uint64_t random;
} faulty;

static int32_t with_fault(size_t n, const double *x, double *f, double *g, void *user) {
    faulty *oracle = user;
    double own_f, own_g[MOST_N];
    int strikes = ++oracle->calls == oracle->on_call || !oracle->on_call, fault = strikes ? (int)oracle->fault : NONE;
    if (oracle->calls > 1 && uniform(&oracle->random) < oracle->share)
        fault = NAN_F + (int)(6 * uniform(&oracle->random));
    bowl(n, x, &own_f, own_g, NULL);
    if (fault == UNDEFINED) return BGS_UNDEFINED;
    if (fault >= NAN_F && fault <= MINUS_INFINITE_F)
        own_f = fault == NAN_F ? NAN : fault == INFINITE_F ? INFINITY : -INFINITY;
    if (fault == NAN_G || fault == INFINITE_G) own_g[1] = fault == NAN_G ? NAN : INFINITY;
    if (fault != NO_F) *f = own_f;
    memcpy(g, own_g, (fault == NO_G ? n - 1 : n) * sizeof(double));
    if (fault == SCRIBBLE) memset((void *)(uintptr_t)x, 0xFF, n * sizeof(double));
    if (isfinite(own_f) && own_f < oracle->best) oracle->best = own_f;
    return fault == STOP ? BGS_STOP : fault == CODE_9999 ? 9999 : BGS_CONTINUE;
}

static const double start[3] = {4, -3, 7};
static double x[3], f;

static bgs_status run(bgs_solver *solver, faulty *oracle) {
    memcpy(x, start, sizeof x), f = 123, oracle->best = INFINITY, oracle->random += 88172645463325252u;
    return solve(solver, 3, with_fault, oracle, x, &f);
}

static int untouched(void) { return !memcmp(x, start, sizeof x) && f == 123; }

static void a_bad_start_is_named(bgs_solver *solver) {
    const char *causes[] = {"",
                            "f is NaN",
                            "f is inf",
                            "f is -inf",
                            "entry 1 of the gradient is NaN",
                            "entry 1 of the gradient is inf",
                            "undefined"};
    for (int fault = NAN_F; fault <= UNDEFINED; fault++) {
        /* A gradient that fails at the start alone is stepped round. */
        int is_gradient = fault == NAN_G || fault == INFINITE_G;
        CHECK(!is_gradient || (run(solver, &(faulty){.fault = fault, .on_call = 1}) == BGS_OK && f < -5 + 1e-4));
        CHECK(run(solver, &(faulty){.fault = fault, .on_call = !is_gradient}) == BGS_ERROR_BAD_START && untouched());
        SAYS(solver, causes[fault]);
    }
}

static void later_failures_are_survived(bgs_solver *solver) {
    for (uint64_t seed = 0; seed < 25; seed++) {
        faulty oracle = {.share = 0.05, .random = seed};
        bgs_status status = run(solver, &oracle);
        CHECK(status == BGS_OK && f < -5 + 1e-4 && f == oracle.best && f == bowl_at(3, x));
        CHECK(count_of(solver, "contradictions") == 0);
    }
}

static void a_broken_contract_is_named_and_loses_nothing(bgs_solver *solver) {
    const char *causes[] = {"9999", "without writing f", "without writing g[2]"};
    for (int fault = CODE_9999; fault <= (by_callback ? NO_G : CODE_9999); fault++)
        for (int call = 1; call < 6; call++) {
            faulty oracle = {.fault = fault, .on_call = call};
            CHECK(run(solver, &oracle) == BGS_ERROR_BAD_ORACLE && untouched());
            SAYS(solver, causes[fault - CODE_9999]);
            CHECK(!by_callback || count_of(solver, "evaluations") == call - 1);
            CHECK(bgs_resume(solver) == BGS_OK && drive(solver, 3, bowl, NULL) == BGS_OK);
            CHECK(bgs_result(solver, NULL, &f) == BGS_OK && f < -5 + 1e-4);
        }
}

static void scribbling_changes_nothing(bgs_solver *solver) {
    faulty tidy = {.fault = NONE}, messy = {.fault = SCRIBBLE};
    CHECK(run(solver, &tidy) == BGS_OK && run(solver, &messy) == BGS_OK);
    CHECK(tidy.calls == messy.calls && tidy.best == f);
}

static void budgets_and_stops_return_the_best_point(bgs_solver *solver) {
    const char *settings[][2] = {
        {"seed", "1"}, {"batch_size", "5"}, {"gradients", "forward"}, {"gradients", "central"}};
    for (int k = 0; k < 4; k++) {
        bgs_set_string(solver, settings[k][0], settings[k][1]);
        for (int budget = 1; budget <= 50; budget++) {
            faulty limited = {.fault = NONE}, stopped = {.fault = STOP, .on_call = budget};
            bgs_set_integer(solver, "max_evaluations", budget);
            bgs_status status = run(solver, &limited);
            CHECK(status == BGS_OK ? limited.calls <= budget
                                   : status == BGS_EVALUATION_LIMIT && limited.calls == budget);
            CHECK(count_of(solver, "evaluations") == limited.calls && f == limited.best && f == bowl_at(3, x));
            bgs_set_integer(solver, "max_evaluations", 100000);
            status = run(solver, &stopped);
            CHECK(status == BGS_OK ? stopped.calls <= budget : status == BGS_STOPPED && stopped.calls == budget);
            CHECK(f == stopped.best && f == bowl_at(3, x));
        }
    }
}

static int32_t meddler(size_t n, const double *at, double *value, double *g, void *user) {
    double other[3] = {0};
    size_t count;
    CHECK(bgs_minimize(user, other, NULL) == BGS_ERROR_BUSY && bgs_ask(user, &count) == BGS_ERROR_BUSY);
    CHECK(bgs_set_real(user, "tolerance", 1) == BGS_ERROR_BUSY && bgs_result(user, NULL, NULL) == BGS_ERROR_BUSY);
    bgs_destroy(user);
    return bowl(n, at, value, g, NULL);
}

static void nested_calls_are_refused(bgs_solver *solver) {
    faulty plain = {.fault = NONE};
    CHECK(run(solver, &plain) == BGS_OK);
    memcpy(x, start, sizeof x);
    bgs_set_objective_combined(solver, meddler, solver);
    CHECK(bgs_minimize(solver, x, &f) == BGS_OK && f == plain.best && count_of(solver, "evaluations") == plain.calls);
}

/* Entry 1 of the gradient times user[0], plus user[1]. */
static int32_t wrong(size_t n, const double *at, double *value, double *g, void *user) {
    const double *change = user;
    bowl(n, at, value, g, NULL);
    g[1] = g[1] * change[0] + change[1];
    return BGS_CONTINUE;
}

static void a_wrong_gradient_is_found_out(bgs_solver *solver) {
    double changes[][2] = {{-1, 0}, {0, 0}, {3, 0}, {0.2, 0}, {1, 2}}, right[2] = {1, 0}, kinks[3] = {0, 1, 2};
    size_t variable = 99;
    bgs_set_integer(solver, "max_evaluations", 5000);
    for (int k = 0; k < 5; k++) {
        memcpy(x, start, sizeof x);
        CHECK(solve(solver, 3, wrong, changes[k], x, &f) > 0 && f == bowl_at(3, x));
        SAYS(solver, "the cuts contradict the values");
        bgs_set_objective_combined(solver, wrong, changes[k]);
        CHECK(bgs_check_gradient(solver, start, &variable) == BGS_CONTRADICTED && variable == 1);
        CHECK(bgs_check_gradient(solver, kinks, &variable) == BGS_CONTRADICTED && variable == 1);
        SAYS(solver, "gradient entry 1");
    }
    bgs_set_objective_combined(solver, wrong, right);
    for (double off = 1e-3; off > 1e-17; off /= 10) {
        double near[3] = {off, 1 - off, 2};
        CHECK(bgs_check_gradient(solver, near, NULL) == BGS_OK);
    }
}

int main(void) {
    void (*tests[])(bgs_solver *) = {a_bad_start_is_named,
                                     later_failures_are_survived,
                                     a_broken_contract_is_named_and_loses_nothing,
                                     scribbling_changes_nothing,
                                     budgets_and_stops_return_the_best_point,
                                     nested_calls_are_refused,
                                     a_wrong_gradient_is_found_out};
    run_each_way(tests, sizeof tests / sizeof *tests, 3);
    return 0;
}
