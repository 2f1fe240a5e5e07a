/* Feasibility cuts, the linear term, nonlinear constraints and tickets, through the C API. */
#include "harness.h"

/* Maximises x + y - |x - 1| / 2 - |y| / 2, where each variable is at most 3 and x + 2y <= 7. The optimum is 3. */
static int32_t oracle(size_t n, const double *x, size_t k, int32_t needs, bgs_reply *reply, void *user) {
    double cutoff = NAN, gap = NAN, one = 1, row[2] = {1, 2};
    (void)needs, (void)user;
    CHECK(bgs_reply_limits(reply, &cutoff, &gap) == BGS_OK && cutoff == (k == 2 ? INFINITY : -INFINITY) && gap >= 0);
    if (k == 2) return bgs_reply_cut(reply, x[0] + 2 * x[1] - 7, n, NULL, row, 0, NULL);
    if (x[k] > 3 + 1e-9) return bgs_reply_feasibility_cut(reply, x[k] - 3, 1, &k, &one, 0, NULL);
    double away = x[k] - (k == 0), slope = away < 0 ? 0.5 : -0.5;
    return bgs_reply_cut(reply, slope * away, 1, &k, &slope, 0, NULL);
}

static void everything_at_once(void) {
    double x[2] = {9, 9}, c[2] = {1, 1}, f, multiplier;
    bgs_solver *solver = create(2);
    bgs_set_string(solver, "sense", "maximize"), bgs_set_linear(solver, c), bgs_set_components(solver, 2, NULL);
    bgs_set_nonlinear_constraints(solver, 1), bgs_set_oracle(solver, oracle, NULL);
    CHECK(bgs_minimize(solver, x, &f) == BGS_OK && fabs(f - 3) < 1e-5 && count_of(solver, "feasibility_cuts") == 2);
    CHECK(bgs_result_vector(solver, "nonlinear_multipliers", 1, &multiplier) == BGS_OK);
    CHECK(fabs(multiplier + 0.25) < 1e-4);
    CHECK(bgs_result_real(solver, "lower_bound", &f) == BGS_OK && f >= 3 - 1e-9 && f < 3 + 1e-4);
    bgs_destroy(solver);
}

static void tell_with_arrays_ignores_them_for_a_feasibility_cut(void) {
    double x = -4, g = 1, against = -1;
    size_t count;
    bgs_solver *solver = create(1);
    bgs_start(solver, &x);
    while (bgs_ask(solver, &count) == BGS_OK && count) {
        double values[2], gradients[2] = {g, g};
        for (size_t task = 0; task < count; task++) {
            bgs_get_task(solver, task, values + task, NULL, NULL);
            if (values[task] >= 2 - 1e-9) continue;
            CHECK(bgs_tell_feasibility_cut(solver, task, 0, 1, NULL, &against, 0, NULL) == BGS_ERROR_INVALID_ARGUMENT);
            CHECK(bgs_tell_feasibility_cut(solver, task, 2 - values[task], 1, NULL, &against, 0, NULL) == BGS_OK);
        }
        CHECK(bgs_tell(solver, count, values, gradients, NULL) == BGS_OK);
    }
    CHECK(bgs_result(solver, &x, NULL) == BGS_OK && fabs(x - 2) < 1e-6);
    bgs_destroy(solver);
}

/* Calls in any order, with good and bad tickets, never derail a run. */
static void tickets_at_random(uint64_t seed) {
    double x[2] = {5, -7};
    size_t ticket = 0, latest = 0, k, count;
    bgs_solver *solver = create(2);
    bgs_set_components(solver, 12, NULL), bgs_start(solver, x);
    for (int calls = 0; bgs_result(solver, NULL, NULL) == BGS_RUNNING; calls++) {
        double choice = uniform(&seed);
        bgs_status status = BGS_OK;
        CHECK(calls < 1000000);
        ticket = (size_t)((double)latest + 2 - (choice < 0.9 ? 30 : (double)latest) * uniform(&seed) + 30) - 30;
        if (choice < 0.3) {
            CHECK(bgs_take_task(solver, &ticket) == BGS_OK);
            latest = ticket ? ticket : latest;
        } else if (choice < 0.32) {
            status = bgs_release_task(solver, ticket);
        } else if (choice < 0.34) {
            status = bgs_finish_task(solver, ticket, BGS_CONTINUE);
        } else if (choice < 0.3401) {
            CHECK(bgs_resume(solver) == BGS_OK && bgs_ask(solver, &count) == BGS_OK && bgs_resume(solver) == BGS_OK);
        } else if ((status = bgs_get_task(solver, ticket, x, &k, NULL)) == BGS_OK) {
            size_t i = k % 2;
            double away = x[i] - (double)k, slope = away < 0 ? -1 : 1;
            CHECK(bgs_tell_cut(solver, ticket, fabs(away), 1, &i, &slope, 0, NULL) == BGS_OK);
            CHECK(bgs_finish_task(solver, ticket, BGS_CONTINUE) == BGS_OK);
            CHECK(bgs_finish_task(solver, ticket, BGS_CONTINUE) == BGS_ERROR_INVALID_ARGUMENT);
        }
        CHECK(status != BGS_ERROR_INTERNAL);
    }
    CHECK(bgs_result(solver, NULL, x) == BGS_OK && fabs(x[0] - 36) < 1e-4);
    bgs_destroy(solver);
}

int main(void) {
    everything_at_once();
    tell_with_arrays_ignores_them_for_a_feasibility_cut();
    for (uint64_t seed = 1; seed <= 5; seed++) tickets_at_random(seed * 0x9E3779B97F4A7C15);
    return 0;
}
